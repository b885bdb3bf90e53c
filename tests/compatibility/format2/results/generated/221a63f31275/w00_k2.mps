* ENCODING=ISO-8859-1
NAME          tracking
ROWS
 N  obj1       
 E  budget     
 L  cardinality
 L  link1      
 L  link2      
 L  link3      
 L  link4      
 L  link5      
COLUMNS
    x1           obj1               -28.4288431589499
    x1           budget                             1
    x1           link1                              1
    x2           obj1               -34.2160703724711
    x2           budget                             1
    x2           link2                              1
    x3           obj1                 -20.72418958557
    x3           budget                             1
    x3           link3                              1
    x4           obj1               -17.0616240816545
    x4           budget                             1
    x4           link4                              1
    x5           obj1               -17.8429192243075
    x5           budget                             1
    x5           link5                              1
    MARK0000  'MARKER'                 'INTORG'
    z1           cardinality                        1
    z1           link1                             -1
    z2           cardinality                        1
    z2           link2                             -1
    z3           cardinality                        1
    z3           link3                             -1
    z4           cardinality                        1
    z4           link4                             -1
    z5           cardinality                        1
    z5           link5                             -1
    MARK0001  'MARKER'                 'INTEND'
    one          obj1                 11.476794756217
RHS
    rhs          budget                             1
    rhs          cardinality                        2
BOUNDS
 UP bnd          x1                                 1
 UP bnd          x2                                 1
 UP bnd          x3                                 1
 UP bnd          x4                                 1
 UP bnd          x5                                 1
 BV bnd          z1         
 BV bnd          z2         
 BV bnd          z3         
 BV bnd          z4         
 BV bnd          z5         
 FX bnd          one                                1
QMATRIX
    x1           x1                  49.4623589552964
    x1           x2                  40.3546344205931
    x1           x3                  22.6598659734108
    x1           x4                  22.5096240952912
    x1           x5                  13.6006862730759
    x2           x1                  40.3546344205931
    x2           x2                  55.1352427913508
    x2           x3                  35.3905379086971
    x2           x4                  26.4345628715119
    x2           x5                  22.5004608557793
    x3           x1                  22.6598659734108
    x3           x2                  35.3905379086971
    x3           x3                  37.0051825807633
    x3           x4                  7.64165261982968
    x3           x5                  10.0864152594631
    x4           x1                  22.5096240952912
    x4           x2                  26.4345628715119
    x4           x3                  7.64165261982968
    x4           x4                  28.3275803432763
    x4           x5                  2.98827935593357
    x5           x1                  13.6006862730759
    x5           x2                  22.5004608557793
    x5           x3                  10.0864152594631
    x5           x4                  2.98827935593357
    x5           x5                  35.9008508285851
ENDATA
