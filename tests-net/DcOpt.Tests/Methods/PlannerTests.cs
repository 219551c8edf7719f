namespace DcOpt.Tests;

/// <summary>The choice of an engine, and the hand-over from one method to the next.</summary>
public class PlannerTests
{
    private static readonly Dictionary<string, Func<Planted, Term>> Winners = new()
    {
        ["working-set"] = p => p.Loss + new Mcp(0.3),
        ["completion"] = p =>
            new SquaredDistance(p.Answer.Folded(5), new double[] { 1, 1, 0, 2, 1, 1, 1, 0, 1, 1 }) + new Nuclear(0.3),
        ["semidefinite-newton"] = p =>
            new SquaredDistance(p.C.Transposed().Times(p.C)) + new Psd() + new FixedEntries(UnitDiagonal, 1),
        ["splitting"] = p => new SquaredDistance(p.Answer.Folded(5)) + new Simplex() + new L2Ball(0.5),
        ["chain"] = p => new SquaredDistance(p.Answer) + new L0(0.1).Of(new Difference()),
        ["chain-descent"] = p => p.Loss + new L1(0.3).Of(new Difference()),
        ["pursuit"] = p => new L1(1) + new Affine(p.C, 1),
        ["quasi-newton"] = p => p.Loss + new Simplex(),
        ["interior-point"] = p => new SquaredDistance(p.Answer) + new Box(0, 1).Of(p.C),
        ["augmented-lagrangian"] = p => p.Loss + new Box(0, 1).Of(p.C),
        ["sqp"] = p => new Smooth(x => Vec.SquaredDistance(x, p.Answer)) + new Box(0, 1).Of(p.C),
        ["bundle"] = p => p.Loss + Catalogue.OpaqueL1,
    };

    private static double[,] UnitDiagonal => Naive.Matrix(Planted.Size, Planted.Size, (i, j) => i == j ? 1 : 0);

    public static TheoryData<string> Engines => [.. Winners.Keys];

    [Theory]
    [MemberData(nameof(Engines))]
    public void TheCheapestEngineRuns(string engine)
    {
        var problem = new Planted();
        Solution solution = Solver.Minimize(Winners[engine](problem));
        Assert.True(solution.Success);
        Assert.Equal(engine, solution.Method);
        Assert.Equal([engine], solution.Stages);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void ASuccessorStartsWhereTheFirstGaveUp(int steps)
    {
        var second = new Counter(int.MaxValue) { Name = "second" };
        var relay = new Relay(new Counter(steps) { Name = "first" }, _ => second, new HandOver());
        for (int run = 0; run < 2; run++)
        {
            relay.Start([10]);
            for (int step = 0; step < 5; step++)
            {
                Assert.Equal(step < steps ? "first" : "second", relay.Stage);
                Assert.Equal(Progress.Moved, relay.Step());
            }

            Assert.Equal([15], relay.X);
            Assert.Equal(steps, second.InheritedMultiplier);
        }
    }

    [Fact]
    public void ARuleMayHandOverBeforeTheFirstGivesUp()
    {
        var first = new Counter(int.MaxValue) { Name = "first", Ending = Progress.ScheduleEnded };
        var relay = new Relay(first, _ => new Counter(int.MaxValue) { Name = "second" }, new AfterSchedule());
        relay.Start([0]);
        Assert.Equal(Progress.Moved, relay.Step());
        Assert.Equal("second", relay.Stage);
    }

    /// <summary>Adds one to x in each step, and has the count of its steps as its multiplier.</summary>
    private sealed class Counter(int limit) : Method(1)
    {
        private readonly double[] count = [0];

        public Progress Ending { get; init; } = Progress.Moved;

        public double InheritedMultiplier { get; private set; }

        public override ReadOnlySpan<double> Multipliers => count;

        public override bool HasGivenUp => count[0] >= limit;

        public override void Start(ReadOnlySpan<double> x0)
        {
            base.Start(x0);
            count[0] = 0;
        }

        public override void WarmStart(ReadOnlySpan<double> multipliers) => InheritedMultiplier = multipliers[0];

        public override Progress Step()
        {
            X[0]++;
            count[0]++;
            return Ending;
        }
    }
}
