# cost + price × emission.
name: price_penalty
price: null  # the price of a unit of emission; by default the price penalty factor h
