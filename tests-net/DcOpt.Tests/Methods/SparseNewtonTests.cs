namespace DcOpt.Tests;

/// <summary>The sparse Newton method alone, on one augmented Lagrangian.</summary>
public class SparseNewtonTests
{
    private const int N = 60, M = 25;

    public static TheoryData<string> Objectives => ["distance", "squares", "huber", "quadratic", "subtracted", "fused"];

    [Theory]
    [MemberData(nameof(Objectives))]
    public void ItFindsTheMinimumOfFirstOrderSteps(string objective)
    {
        var (problem, envelope) = Lagrangian(objective);
        var newton = new SparseNewton(problem, envelope, new double[N]);
        Method firstOrder = Planner.FirstOrder(envelope, problem.Simple, N);
        newton.Start(new double[N]);
        firstOrder.Start(new double[N]);
        Assert.Equal(Progress.Settled, newton.Run(1e-8, maxSteps: 60));
        firstOrder.Run(1e-8, maxSteps: 20_000);
        Expect.Close(firstOrder.X, newton.X, 1e-6);
    }

    [Theory]
    [MemberData(nameof(Objectives))]
    public void ItsStepsAllocateNothing(string objective)
    {
        var (problem, envelope) = Lagrangian(objective);
        var start = new double[N];
        var newton = new SparseNewton(problem, envelope, start);
        long bytes = 0;
        for (int run = 0; run < 5; run++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            newton.Start(start);
            newton.Run(1e-8, maxSteps: 60);
            bytes = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, bytes);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(1e-9, true)]
    public void OnlyIllConditionedSystemsAreFactored(double mu, bool isFactored)
    {
        const int Size = 2000;
        LinearOperator rows = new Difference().Bind(new Binding(new Shape(Size), null, 1)).Jacobian(new double[Size]);
        var solver = new AdaptiveKktSolver { Reduction = 1e-10, MaxIterations = 10_000 };
        solver.SetMatrices(null, rows);
        Assert.True(solver.Factor(Vec.Filled(Size, 1), Vec.Filled(Size - 1, mu)));
        double[] b = new Draws(2).Vector(Size - 1), x = new double[Size], y = [.. b], image = new double[Size - 1];
        Assert.True(solver.Solve(x, y));
        rows.Multiply(x, image);
        Expect.Close(b, image.Plus(-mu, y), 1e-8);
        Assert.Equal(isFactored, solver.IsDirect);
    }

    /// <summary>Each is strongly convex as a whole, so that it has one minimum.</summary>
    private static (Problem, Envelope) Lagrangian(string objective)
    {
        var draws = new Draws(1);
        double[,] b = draws.Matrix(40, N, 0.1);
        Term distance = new SquaredDistance(draws.Vector(N, 3));
        Term term = objective switch
        {
            "distance" => distance + new Mcp(0.3) + new Box(-1, 2),
            "squares" => distance + new LeastSquares(Storage.Of("csc32", b), draws.Vector(40)) + new Scad(0.3),
            "huber" => distance + new Huber(Storage.Of("csr32", b), draws.Vector(40), 0.5) + new L1(0.3),
            "quadratic" => distance + new Quadratic(b.Transposed().Times(b), draws.Vector(N)) + new L1(0.3),
            "subtracted" => distance + new L1(0.3) - new L2(0.3),
            _ => distance + new L1(0.3).Of(new Difference()),
        };
        double[] upper = draws.Vector(M), lower = Naive.Vector(M, i => upper[i] - i % 2);
        var model = new Model(term, [new Box(lower, upper).Of(Storage.Of("csr32", draws.Matrix(M, N, 0.1)))], null);
        Problem problem = ProblemBuilder.Build(model, model.BindingAt([]));
        Assert.True(SparseNewton.Fits(problem));
        var envelope = new Envelope(problem, problem);
        envelope.Mu.AsSpan().Fill(0.01);
        envelope.Changed();
        return (problem, envelope);
    }
}
