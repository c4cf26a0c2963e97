test("runs for longer than that timer", () => new Promise((resolve) => setTimeout(resolve, 3000)));
