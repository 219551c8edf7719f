namespace DcOpt.Tests;

/// <summary>Sets and penalties on many blocks of a map, and sets of a few values.</summary>
public class BlockTests
{
    private static readonly Dictionary<string, Term> OnBlocks = new()
    {
        ["cones"] = new NormCones(2),
        ["one cone"] = new SecondOrderCone(),
        ["graphs of magnitudes"] = new NormGraph(1),
        ["graphs of norms"] = new NormGraph(3),
        ["graphs of maxima"] = new MaxGraph(3),
        ["maxima"] = 2 * new BlockMax(0.4, 3),
        ["largest magnitudes"] = new TopK(0.5, 4),
        ["vanishing magnitudes"] = new TopK(2, 9),
        ["ordered entries"] = new OrderedSum([1, 1, 1, 0, 0, 0, 0, 0, 0, 0, -1, -1], Ordering.Entries),
        ["ordered magnitudes"] = new OrderedSum([2, 2, 1, 1, 1, 1, 1, 1, 1, 0.5, 0.5, 0.5], Ordering.Magnitudes),
        ["balls"] = new GroupBall(0.8, 3),
        ["norms"] = 2 * new GroupL2([0, 0.2, 1, 3], 3),
    };

    public static TheoryData<string> Names => [.. OnBlocks.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void TheCurvatureOfAnEnvelopeMatchesDifferences(string name)
    {
        const int N = 14;
        var draws = new Draws(1);
        var (weight, outer) = Sum.Flatten(OnBlocks[name]).Single();
        foreach (double density in (double[])[0.12, 0.12, 0.12, 1, 1])
        {
            var model = new Model(weight * outer.Of(draws.Matrix(12, N, density), draws.Vector(12)), [], new(N));
            Problem problem = ProblemBuilder.Build(model, model.BindingAt(new double[N]));
            var envelope = new Envelope(problem, problem);
            draws.Vector(12).CopyTo(envelope.Shift);
            Array.Fill(envelope.Mu, 0.7);
            envelope.Changed();
            double[] x = draws.Vector(N);
            double[] Slope(int j, double h) =>
                Expect.Written(N, g => envelope.Gradient(Naive.Vector(N, i => x[i] + (i == j ? h : 0)), g));
            double[,] truth = Naive.Matrix(N, N, (i, j) => (Slope(j, 1e-6)[i] - Slope(j, -1e-6)[i]) / 2e-6);
            var matrix = new NewtonMatrix(problem, envelope, x);
            matrix.Build(x);
            Expect.LowerTriangle(truth, matrix.Matrix, 1e-6);
        }
    }

    /// <summary>The chain of least energy with steps of at most one is straight, once the pull is strong.</summary>
    [Theory]
    [InlineData(20, 0.5)]
    [InlineData(400, 0.5)]
    [InlineData(400, double.PositiveInfinity)]
    public void ALongChainOfConesTakesFewEvaluations(int links, double height)
    {
        // Block k is (1, p[k] − p[k − 1]), and a last long row keeps the sum of all entries in bounds.
        int n = 2 * links;
        double[,] steps = Naive.Matrix(3 * links, n, (i, j) =>
            i % 3 == 0 || j % 2 != i % 3 - 1 ? 0 : (j / 2 == i / 3 ? 1 : 0) - (j / 2 == i / 3 - 1 ? 1 : 0));
        LinearOperator sparse = new SparseCopy(3 * links, n).Of(LinearOperator.Dense(steps));
        Term cones = new NormCones(2).Of(sparse, Naive.Vector(3 * links, i => i % 3 == 0 ? -1 : 0));
        Term total = new Box(-1e9, 1e9).Of(Naive.Matrix(1, n, (_, _) => 1));
        Term pull = new Linear(Naive.Vector(n, j => j == n - 2 ? -3 : j == n - 1 ? -4 : 0));
        Term ceiling = new Box(double.NegativeInfinity, Naive.Vector(n, j => j % 2 == 1 ? height * links : 1e9));
        double rise = Math.Min(height, 0.8);
        double least = -links * (3 * Math.Sqrt(1 - rise * rise) + 4 * rise);
        Solution found = Solver.Minimize(pull + cones + total + ceiling);
        Assert.True(found.Success, found.Message);
        Expect.Close(least, found.Objective, 1e-6);

        // A given penalty leaves the problem to the method of multipliers.
        var model = new Model(pull + cones + total + ceiling, [], null);
        Problem problem = ProblemBuilder.Build(model, model.BindingAt(new double[n]));
        var driver = new Driver(problem, new(new Tolerance(Tolerance.Default), 100));
        Method multipliers = Planner.Plan(problem, new(driver.Certifier.Tolerance) { FirstPenalty = 5 });
        Outcome outcome = driver.Run(multipliers, new double[n]);
        Assert.True(outcome.Converged);
        Expect.Close(least, outcome.Certificate.Objective, 1e-6);
        Assert.InRange(problem.Binding.Evaluations, 0, 3000);
    }

    /// <summary>Moving a distance along a line on the least effort takes the cheapest steps, at full length.</summary>
    [Theory]
    [InlineData(1, 50.5, SolveStatus.Converged)]
    [InlineData(1e-6, 50.5, SolveStatus.Converged)]
    [InlineData(1, 201, SolveStatus.Infeasible)]
    public void AConeProgramGetsExactZerosFromInteriorPoints(double unit, double distance, SolveStatus status)
    {
        const int Steps = 200;
        double[,] sums = Naive.Matrix(2, 2 * Steps, (i, j) => j % 2 == i ? 1 : 0);
        double[] goal = [0.6 * unit * distance, 0.8 * unit * distance];
        Term effort = new GroupL2(Naive.Vector(Steps, k => (k + 1) / unit), 2) + new GroupBall(unit, 2);
        Solution found = Solver.Minimize(effort + new Box(goal, goal).Of(sums));
        Assert.Equal((status, "interior-point"), (found.Status, found.Method));
        if (!found.Success)
            return;
        Expect.Close(50 * 51 / 2 + 0.5 * 51, found.Objective, 1e-6);
        Assert.All(found.X[102..], entry => Assert.Equal(0, entry));
    }

    [Fact]
    public void APartInOtherUnitsCostsNoMoreSteps()
    {
        var draws = new Draws(3);
        double[,] a = draws.Matrix(40, 12);
        double[] b = draws.Vector(40);
        Solution Fit(double unit) => Solver.Minimize(
            new LeastSquares(Naive.Matrix(40, 12, (i, j) => j < 6 ? a[i, j] / unit : a[i, j]), b)
            + new OnParts(12, [(1, new L2Ball(0.1 * unit), [0, 1, 2, 3, 4, 5], new(6))]));
        Solution plain = Fit(1), scaled = Fit(1e4);
        Assert.True(plain.Success && scaled.Success);
        Expect.Close(plain.Objective, scaled.Objective, 1e-8);
        Assert.InRange(scaled.Iterations, 1, 4 * plain.Iterations);
    }

    [Fact]
    public void ASmallBlockDoesNotBorrowTheScaleOfALargeOne()
    {
        double[,] scales = Naive.Diagonal(1e8, 1e8, 1e-2, 1e-2);
        Term problem = new SquaredDistance([2, 1, 1, 1.1]) + new NormCones(1).Of(scales);
        Assert.False(Solver.Minimize(problem, [2, 1, 1, 1.1], options: new() { MaxIterations = 0 }).Success);
        Solution found = Solver.Minimize(problem, [2, 1, 1, 1.1]);
        Assert.True(found.Success);
        Expect.Close([2, 1, 1.05, 1.05], found.X, 1e-6);
    }

    [Fact]
    public void ALocalSolveOnSignsTakesLongSteps()
    {
        var draws = new Draws(2);
        double[] centre = draws.Vector(40, 0.2);
        Term distance = new SquaredDistance(centre), signs = new Discrete([-1, 1]);
        Solution free = Solver.Minimize(distance + signs, draws.Vector(40), options: new() { Improve = false });
        Assert.Equal(centre.Select(t => Math.CopySign(1, t)), free.X);

        // All signs start alike, which breaks the row.
        Term balanced = distance + signs + new Affine(Naive.Matrix(1, 40, (_, _) => 1), 0);
        Solution found = Solver.Minimize(balanced, options: new() { Improve = false });
        Assert.True(found.Success, found.Message);
        Assert.Equal((0, 40), (found.X.Sum(), found.X.Norm1()));
    }
}
