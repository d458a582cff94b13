GREETING = "Hello"
END = "!"
