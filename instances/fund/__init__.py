"""The model as a fund runs it: from holdings to the next portfolio. See docs/funds.md.

decision        one window's problem, from given holdings
best_portfolio  solves it, with the best solver at hand
chain           does so for window after window
rebalancing     does so for the window that ends today
"""
