namespace DcOpt.Tests;

/// <summary>The parameters that are not plain numbers reach their methods from .NET.</summary>
public class ParameterTests
{
    private static readonly Term[] Rows =
    [
        new Box(0, 0).Of(new double[,] { { 1, 0 } }),
        new Box(1, 1).Of(new double[,] { { 0, 1 } }),
    ];

    [Fact]
    public void EachTermHasItsOwnLambda()
    {
        // One stage minimises ½(x − a)² + (x − b)²/2λ in each coordinate.
        Solution solution = Sdcam(new() { Lambda0ByTerm = [1, 0.25], Stages = 1, Epsilon = 1e-9 }, out double[] last);
        Assert.Equal(SolveStatus.IterationLimit, solution.Status);
        Expect.Close([2, 2], last, 1e-5);
    }

    [Fact]
    public void TheFirstStepStartsFromABetterFeasiblePoint()
    {
        Sdcam(new() { Feasible = [0, 1], Lambda0 = 1e-6 }, out double[] last, maxIterations: 1);
        Expect.Close([0, 1], last, 1e-4);
        Assert.Throws<ArgumentException>(() => Sdcam(new() { Feasible = [1, 1] }, out _));
    }

    [Theory]
    [InlineData(Algorithm.Pdcae, true)]
    [InlineData(Algorithm.Epdca1, false)]
    [InlineData(Algorithm.Epdca2, false)]
    public void EachPaperHasItsOwnRestarts(Algorithm method, bool restartsAdaptively)
    {
        var problem = new Planted();
        double[] Solve(bool? adaptive)
        {
            SolverOptions options = Paper(method, new() { AdaptiveRestart = adaptive });
            return Solver.Minimize(problem.Objective, problem.Start, options: options).X;
        }

        Assert.Equal(Solve(restartsAdaptively), Solve(null));
        Assert.NotEqual(Solve(!restartsAdaptively), Solve(null));
    }

    private static SolverOptions Paper(Algorithm method, MethodParameters parameters) =>
        new() { Method = method, Parameters = parameters, FollowPaper = true };

    private static Solution Sdcam(MethodParameters parameters, out double[] last, int maxIterations = 1000)
    {
        double[] seen = last = new double[2];
        SolverOptions options = Paper(Algorithm.Sdcam, parameters) with
        {
            MaxIterations = maxIterations,
            Callback = (x, _) => x.TryCopyTo(seen),
        };
        return Solver.Minimize(new SquaredDistance([4, 6]), [9, 9], Rows, options);
    }
}
