using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>An exact solver for penalties on links between neighbours, whose multipliers are running sums.</summary>
internal abstract class LinkSolver(ChainModel model, bool hasFreeJumps) : IChainSolver
{
    private readonly Band links = model.Chain.Bands[0];
    private readonly Broadcast strengths = model.Strengths[0], factors = model.Chain.Bands[0].Diagonals[1];

    // The flows that each link could carry, as far as the entries before it allow.
    private double[] leastFlows = [], mostFlows = [];

    /// <summary>Whether a link carries any flow while it is closed, and none once it is open.</summary>
    public bool HasFreeJumps { get; } = hasFreeJumps;

    protected ChainModel Model { get; } = model;

    public void Start()
    {
    }

    public double Advance(Span<double> x)
    {
        Solve(x);
        return 0;
    }

    /// <summary>The flow out of an entry is the flow into it plus a slope of that entry's own terms.</summary>
    public void WriteMultipliers(ReadOnlySpan<double> x, Span<double> multipliers)
    {
        if (Model.HasSparsity || Model.Box is not null)
        {
            ChooseFlows(x, multipliers);
            return;
        }

        Broadcast weights = Model.Weights;
        double flow = 0;
        for (int p = 0; p < x.Length - 1; p++)
        {
            var (least, most) = Capacity(x, p);
            flow = Vec.Clip(flow + weights[p] * (x[p] - Model.Centres[p]), least, most);
            Write(p, flow, multipliers);
        }
    }

    /// <summary>The strength of the link from p to p + 1, per unit of their difference or per jump.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double StrengthAt(int p)
    {
        if (links.RowAt(p) < 0)
            return 0;
        double strength = strengths[p];
        return HasFreeJumps ? strength : strength * Math.Abs(factors[p]);
    }

    protected abstract void Solve(Span<double> x);

    /// <summary>At a zero or a bound the slope is an interval, so the flows are chosen on the way back.</summary>
    private void ChooseFlows(ReadOnlySpan<double> x, Span<double> multipliers)
    {
        Vec.Grow(ref leastFlows, x.Length);
        Vec.Grow(ref mostFlows, x.Length);
        double low = 0, high = 0;
        for (int p = 0; p < x.Length - 1; p++)
        {
            var (left, right) = Slopes(x[p], p);
            var (least, most) = Capacity(x, p);
            leastFlows[p] = low = Vec.Clip(low + left, least, most);
            mostFlows[p] = high = Vec.Clip(high + right, least, most);
        }

        double flow = 0;
        for (int p = x.Length - 2; p >= 0; p--)
        {
            var (left, right) = Slopes(x[p + 1], p + 1);
            flow = Vec.Clip(flow - Vec.Clip(flow, left, right), leastFlows[p], mostFlows[p]);
            Write(p, flow, multipliers);
        }
    }

    /// <summary>The derivatives of an entry's own terms, from the left and from the right.</summary>
    private (double Left, double Right) Slopes(double x, int p)
    {
        double smooth = Model.Weights[p] * (x - Model.Centres[p]), kink = Model.Sparsity[p];
        var (lower, upper) = Limits.At(Model.Box, p);
        return (
            x <= lower ? double.NegativeInfinity : smooth + (x > 0 ? kink : -kink),
            x >= upper ? double.PositiveInfinity : smooth + (x < 0 ? -kink : kink));
    }

    /// <summary>The subdifferential of a link's penalty.</summary>
    private (double Least, double Most) Capacity(ReadOnlySpan<double> x, int p)
    {
        double strength = StrengthAt(p);
        if (HasFreeJumps)
            strength = strength > 0 && x[p] == x[p + 1] ? double.PositiveInfinity : 0;
        return (x[p + 1] > x[p] ? strength : -strength, x[p + 1] < x[p] ? -strength : strength);
    }

    private void Write(int p, double flow, Span<double> multipliers)
    {
        if (links.RowAt(p) is >= 0 and int row)
            multipliers[row] = flow / factors[p];
    }
}
