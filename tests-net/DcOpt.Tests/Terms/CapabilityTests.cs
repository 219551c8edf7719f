namespace DcOpt.Tests;

/// <summary>A term of a class that the library does not know is treated by its capabilities alone.</summary>
public class CapabilityTests
{
    private static readonly double[] Target = [3, -0.2, -2, 0.5];

    [Fact]
    public void AnEntrywisePenaltySharesItsProxWithBoundsAndL1()
    {
        Term sum = new Count() + new L1(0.25) + new Box(-1, 2);
        Expect.Close([2, 0, -1, 0], Expect.Written(4, u => sum.ProxAt(Target, 2, u)));
        Assert.True(Compile(sum).Simple.IsSeparable);
    }

    [Fact]
    public void ABoxOfAnotherClassBecomesTheBounds()
    {
        var model = new Model(new SquaredDistance(Target), [new Orthant()], null);
        Assert.Equal(new double[4], model.Bounds!.Lower);
        Expect.Close([3, 0, 0, 0.5], Solver.Minimize(new SquaredDistance(Target) + new Orthant()).X, 1e-6);
    }

    [Fact]
    public void ATermWithSublevelSetsIsLimitedExactly()
    {
        Solution solution = Solver.Minimize(new SquaredDistance(Target) + (new Count() <= 0.4));
        Expect.Close([3, 0, -2, 0], solution.X, 1e-6);
        Assert.Equal(2, solution.X.Count(entry => entry != 0));
    }

    [Fact]
    public void ATermWithoutCapabilitiesPromisesNothing()
    {
        Term term = new Orthant().Bind(new(new(4)));
        Assert.Null(term.Split());
        Assert.Null(term.Within(term, null));
        Assert.False(term.AcceptsBox(Limits.Everything(4)));
        Assert.False(term.TryAddDiagonal(Target, 1, new double[4]));
        Assert.Equal(double.PositiveInfinity, term.Lipschitz(1e-6));
    }

    private static Problem Compile(Term objective)
    {
        var model = new Model(objective, [], new(4));
        return ProblemBuilder.Build(model, model.BindingAt(Target));
    }

    /// <summary>0.2 for each nonzero.</summary>
    private sealed class Count : Term, IEntrywisePenalty, IProxInBox, ISublevelSets
    {
        public ScalarPenalty Penalty { get; } = new L0(0.2);

        internal override Traits Traits => Penalty.Traits;

        public bool AcceptsBox(Limits box) => true;

        public Indicator SublevelSet(double level) => new Sparse((int)(level / 0.2));

        internal override double Value(ReadOnlySpan<double> x) => Penalty.Value(x);

        internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
            Penalty.Prox(v, step, box, u);
    }

    /// <summary>x ≥ 0.</summary>
    private sealed class Orthant : Term, IBox
    {
        public bool IsBounds => true;

        internal override Traits Traits => Traits.ConvexSet;

        public Limits AsBox(int size) => new(new double[size], Vec.Filled(size, double.PositiveInfinity));

        internal override double Value(ReadOnlySpan<double> x) => x.ToArray().Min() >= 0 ? 0 : double.PositiveInfinity;

        internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
            AsBox(v.Length).Clip(v, u);
    }
}
