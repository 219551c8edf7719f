namespace DcOpt;

/// <summary>Σ p(‖x_g‖): a scalar penalty on the Euclidean norms of disjoint groups.</summary>
public abstract class RadialPenalty : Term, IProxInBox, IProxInSet, ILipschitzGradient, IWeaklyConvex, IDifferenceOfConvex, IMaxOfPieces, IGroupPenalty
{
    private double[] move = [], trial = [];

    private protected RadialPenalty(ScalarPenalty penalty, Groups groups)
    {
        ArgumentNullException.ThrowIfNull(penalty);
        ArgumentNullException.ThrowIfNull(groups);
        (Penalty, Groups) = (penalty, groups);
    }

    /// <summary>The profile; where its lam is an array, that has an entry for each group.</summary>
    internal ScalarPenalty Penalty { get; }

    internal Groups Groups { get; private set; }

    ScalarPenalty IGroupPenalty.Penalty => Penalty;

    Groups IGroupPenalty.Groups => Groups;

    internal override Traits Traits => Penalty.Traits;

    /// <inheritdoc/>
    public override string ToString() => $"{Name}(lam: {Penalty.Lam})";

    internal override double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int g = 0; g < Groups.Count; g++)
            sum += Penalty.Profile(Penalty.Lam[g], Groups.Norm(g, x));
        return sum;
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        gradient.Clear();
        double sum = 0;
        for (int g = 0; g < Groups.Count; g++)
        {
            double norm = Groups.Norm(g, x);
            if (norm == 0)
                continue;
            sum += Penalty.Profile(Penalty.Lam[g], norm);
            Groups.Scale(g, Penalty.Slope(Penalty.Lam[g], norm) / norm, x, null, gradient);
        }

        return sum;
    }

    /// <summary>The size of each entry of the least element of gradient + weight·∂(this)(x).</summary>
    void IGroupPenalty.Residual(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double weight, Span<double> residual)
    {
        System.Numerics.Tensors.TensorPrimitives.Abs(gradient, residual);
        for (int g = 0; g < Groups.Count; g++)
        {
            double norm = Groups.Norm(g, x), pull = weight * Penalty.Slope(Penalty.Lam[g], norm), force = norm > 0 ? 0 : Groups.Norm(g, gradient);
            double pullBelow = norm == Penalty.KinkAt ? weight * Penalty.SlopeBelow(Penalty.Lam[g], norm) : pull;
            foreach (int j in Groups[g])
            {
                residual[j] = norm > 0 ? Math.Max(Math.Abs(gradient[j] + pull * x[j] / norm), Math.Abs(gradient[j] + pullBelow * x[j] / norm))
                    : force <= pull ? 0 : residual[j] * (1 - pull / force);
            }
        }
    }

    bool IProxInBox.AcceptsBox(Limits box) => Is(Traits.Norm) || box.IsCone;

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) => ProxInBalls(v, step, box, double.PositiveInfinity, u);

    Term? IProxInSet.Within(Term set, Limits? box) =>
        set is IGroupBalls balls && balls.Groups.SameAs(Groups) && (box is null || box.IsCone) ? new Capped(this, balls.Radius).Bind(new(Shape)) : null;

    double ILipschitzGradient.Lipschitz(double accuracy) => Penalty.Lipschitz(accuracy);

    double IWeaklyConvex.WeakConvexity() => Penalty.WeakConvexity();

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() =>
        Penalty.SplitProfile() is var (convex, subtracted) ? (new Grouped(convex, Groups), new Grouped(subtracted, Groups)) : null;

    /// <summary>A norm has a ball of pieces at zero. The best one points along the step that is taken without it.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        Gradient(x, slope);
        if (Is(Traits.Differentiable) || !Is(Traits.Norm))
            return Is(Traits.Differentiable);
        bool atKink = false;
        slope.CopyTo(trial);
        for (int g = 0; g < Groups.Count; g++)
        {
            if (IsNearKink(g, x, eta))
                Groups.Scale(g, 0, x, null, trial);
        }

        for (int g = 0; g < Groups.Count; g++)
        {
            if (!IsNearKink(g, x, eta))
                continue;
            if (!atKink)
            {
                judge.Move(trial, move);
                Vec.AddScaled(1, x, move);
            }

            atKink = true;
            Aim(g, judge, trial);
            if (judge.IsSeparable && (Groups.Norm(g, x) == 0 || GroupCost(g, x, judge, trial) < GroupCost(g, x, judge, slope)))
                Groups.Scale(g, 1, trial, null, slope);
        }

        if (atKink && !judge.IsSeparable && judge.Cost(trial, Value(x) - Vec.Dot(trial, x)) < judge.Cost(slope, 0))
            trial.CopyTo(slope);
        return !atKink || judge.IsSeparable;
    }

    private protected override void Prepare(Binding binding)
    {
        Groups = Groups.For(Size);
        if (!Penalty.Lam.IsScalar)
            Require.Length(Penalty.Lam.Span.Length, Groups.Count, "lam", "the number of groups is");
        (move, trial) = (new double[Size], new double[Size]);
    }

    private bool IsNearKink(int g, ReadOnlySpan<double> x, double eta) => 2 * Penalty.Lam[g] * Groups.Norm(g, x) <= eta;

    private double GroupCost(int g, ReadOnlySpan<double> x, PieceJudge judge, ReadOnlySpan<double> slope)
    {
        double cost = 0;
        foreach (int j in Groups[g])
            cost += judge.CoordinateCost(j, slope[j]) - slope[j] * x[j];
        return cost;
    }

    private void Aim(int g, PieceJudge judge, Span<double> slope)
    {
        double lam = Penalty.Lam[g], norm = Groups.Norm(g, move);
        if (norm > 0)
        {
            Groups.Scale(g, lam / norm, move, null, slope);
            return;
        }

        // Nothing moves unaided, so the whole weight goes to the coordinate that gains most from it.
        var best = (Gain: 0.0, Index: Groups[g][0], Slope: lam);
        foreach (int j in judge.IsSeparable ? Groups[g] : [])
        {
            double up = judge.CoordinateCost(j, lam), down = judge.CoordinateCost(j, -lam), gain = judge.CoordinateCost(j, 0) - Math.Min(up, down);
            if (gain > best.Gain)
                best = (gain, j, up <= down ? lam : -lam);
        }

        slope[best.Index] = best.Slope;
    }

    private void ProxInBalls(ReadOnlySpan<double> v, double step, Limits? box, double radius, Span<double> u)
    {
        bool isCone = box is null || !Is(Traits.Norm) || double.IsFinite(radius);
        if (box is null)
            v.CopyTo(u);
        else
            box.Clip(v, u);
        for (int g = 0; g < Groups.Count; g++)
        {
            if (isCone)
            {
                double norm = Groups.Norm(g, u);
                Groups.Scale(g, norm == 0 ? 0 : Penalty.ProxOfMagnitude(Penalty.Lam[g], norm, step, 0, radius) / norm, u, null, u);
            }
            else if (Penalty.Lam[g] > 0)
            {
                Groups.Scale(g, Roots.OfDecreasing(new ScaleEquation(Groups, g, v, box!, step * Penalty.Lam[g]), 0, 1), v, box, u);
            }
        }
    }

    /// <summary>Inside a box the prox of a norm is u = clip(s·v) with s = ‖u‖/(‖u‖ + threshold).</summary>
    private readonly ref struct ScaleEquation(Groups groups, int group, ReadOnlySpan<double> v, Limits box, double threshold) : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double At(double t) => (1 - t) * groups.ClippedNormRatio(group, t, v, box) - threshold;
    }

    private sealed class Capped(RadialPenalty penalty, double radius) : Term, IProxInBox
    {
        internal override string Name => penalty.Name;

        internal override Traits Traits => penalty.Traits & (Traits.Prox | Traits.Convex | Traits.SignFree | Traits.Shrinking);

        internal override double Value(ReadOnlySpan<double> x) => penalty.Value(x);

        bool IProxInBox.AcceptsBox(Limits box) => box.IsCone;

        internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) => penalty.ProxInBalls(v, step, box, radius, u);
    }
}
