namespace DcOpt.Tests;

/// <summary>Once its work arrays have grown, no iteration allocates.</summary>
public class AllocationTests
{
    private static readonly Dictionary<string, Func<Planted, Term>> Structures = new()
    {
        ["working set"] = p => p.Loss + new Mcp(0.3),
        ["working set of groups"] = p => p.Loss + new GroupL2(0.3, 2),
        ["working set with a curved loss"] = p => new Huber(p.A, p.B, 0.5) + new L1(0.3),
        ["bounds"] = p => new Quadratic(p.A.Transposed().Times(p.A), p.Answer) + new Box(-0.1, 1),
        ["callable"] = p => new Smooth(x => Math.Pow(Vec.SquaredDistance(x, p.Answer) + 1, 2)) + new L1(0.3),
        ["callable under rows"] = p =>
            new Smooth(x => Math.Pow(Vec.SquaredDistance(x, p.Answer) + 1, 2))
            + new Box(0, 1).Of(p.C)
            + (new SquaredDistance(0) <= 1),
        ["set"] = p => p.Loss + new Simplex(),
        ["nonconvex set"] = p => p.Loss + new Sparse(3),
        ["linear rows"] = p => p.Objective + new Box(0, 1).Of(p.C),
        ["quadratic program"] = p => new SquaredDistance(p.Answer) + new Box(0, 1).Of(p.C),
        ["curved rows"] = p => p.Loss + (new SquaredDistance(0) <= 1),
        ["kinked rows"] = p => p.Loss + (new L1(1) - new L2(0.5) <= 1),
        ["fused"] = p => p.Loss + new L1(0.3).Of(new Difference()),
        ["trend"] = p => new SquaredDistance(p.Answer) + new L1(0.3).Of(new Difference()).Of(new Difference()),
        ["steps"] = p => p.Loss + new L0(0.03).Of(new Difference()),
        ["cone"] = p => p.Loss + new SecondOrderCone().Of(p.A),
        ["completion"] = p =>
            new SquaredDistance(p.Answer.Folded(5), new double[] { 1, 1, 0, 2, 1, 1, 1, 0, 1, 1 }) + new Nuclear(0.3),
        ["splitting"] = p => new SquaredDistance(p.Answer.Folded(5)) + new Simplex() + new L2Ball(0.5),
        ["black box"] = p => p.Loss + Catalogue.OpaqueL1 - new L2(0.3),
    };

    public static TheoryData<string> Engines => [.. Structures.Keys];

    [Theory]
    [MemberData(nameof(IterationCeilingTests.Methods), MemberType = typeof(IterationCeilingTests))]
    public void ANamedMethod(string name) => Check(Planted.For(name).Begin(name));

    [Theory]
    [InlineData("iedca")]
    [InlineData("epdca1")]
    public void ListingThePieces(string name)
    {
        var problem = new Planted();
        Term objective = problem.Loss + new L1(0.3) - new TopK(0.2, 2) - new L1(0.05).Of(problem.C);
        var options = new SolverOptions { FollowPaper = true, Tolerance = 1e-12, Parameters = new() { Eta = 0.2 } };
        Check(problem.Begin(name, options, objective));
    }

    [Theory]
    [MemberData(nameof(Engines))]
    public void AnEngine(string structure)
    {
        var problem = new Planted();
        Check(problem.Begin("auto", objective: Structures[structure](problem)));
    }

    [Fact]
    public void CondensedQuadraticRows()
    {
        const int N = 120, M = 16;
        var draws = new Draws(1);
        var roots = Enumerable.Range(0, M).Select(_ => draws.Matrix(8, N));
        LinearOperator[] hessians = [.. roots.Select(root => LinearOperator.Dense(root.Transposed().Times(root)))];
        var model = new Model(new SquaredDistance(draws.Vector(N)), [new QuadraticMap(hessians, 0, -1) <= 0], null);
        Problem problem = ProblemBuilder.Build(model, model.BindingAt([]));
        var envelope = new Envelope(problem, problem);
        envelope.Mu.AsSpan().Fill(1);
        envelope.Changed();
        Assert.True(CondensedSteps.Pays(problem));
        Check(new CondensedSteps(problem, envelope, inner => Planner.FirstOrder(inner, problem.Simple, N, true)));
    }

    [Fact]
    public void TheBarrierMethod()
    {
        const int N = 20;
        var draws = new Draws(1);
        var roots = Enumerable.Range(0, 3).Select(_ => draws.Matrix(4, N));
        LinearOperator[] hessians = [.. roots.Select(root => LinearOperator.Dense(root.Transposed().Times(root)))];
        Term objective = new SquaredDistance(draws.Vector(N)) + new Mcp(0.1) - new L2(0.1);
        var model = new Model(objective, [new QuadraticMap(hessians, 0, -1) <= 0], null);
        Check(new Barrier(ProblemBuilder.Build(model, model.BindingAt([]))));
    }

    [Fact]
    public void TheDriver()
    {
        var problem = new Planted();
        var allocated = new long[201];
        bool Record(ReadOnlySpan<double> _, Iteration iteration) =>
            (allocated[iteration.Number] = GC.GetAllocatedBytesForCurrentThread()) > 0;

        // Short steps keep it running past the checkpoints at 64 and 128 iterations.
        var options = new SolverOptions
        {
            Method = Algorithm.Pdca,
            Parameters = new() { Lipschitz = 1e4 },
            MaxIterations = 200,
            Callback = Record,
        };
        Assert.Equal(200, Solver.Minimize(problem.Objective, problem.Start, options: options).Iterations);
        Assert.Equal(allocated[70], allocated[200]);
    }

    private static void Check(Method method)
    {
        using var scope = new SolveScope(1, double.PositiveInfinity, null, default);
        double[] start = [.. method.X];
        long bytes = 0;

        // An engine may change its order between runs, and grow again, so only the last run counts.
        for (int run = 0; run < 5; run++)
        {
            method.Start(start);
            method.Target = 1e-9;
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int step = 0; step < 30; step++)
            {
                if (method.Step() is not (Progress.Moved or Progress.Settled))
                    break;
            }

            bytes = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.NotEqual(start, method.X);
        Assert.Equal(0, bytes);
    }
}
