using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Σ p(‖x_g‖): a scalar penalty on the Euclidean norms of disjoint groups.</summary>
public abstract class RadialPenalty
    : Term, IProxInBox, IProxInSet, ILipschitzGradient, IWeaklyConvex, IDifferenceOfConvex, IMaxOfPieces,
    IGroupPenalty, IBlockwise
{
    private GroupNormPieces? pieces;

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

    int IBlockwise.BlockSize => Is(Traits.Norm) ? Groups.BlockSize : 0;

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

    void IGroupPenalty.Residual(
        ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double weight, Span<double> residual)
    {
        TensorPrimitives.Abs(gradient, residual);
        for (int g = 0; g < Groups.Count; g++)
        {
            double norm = Groups.Norm(g, x);
            double slope = weight * Penalty.Slope(Penalty.Lam[g], norm);
            if (norm > 0)
            {
                // At a concave kink both one-sided slopes must balance the gradient.
                double slopeBelow = norm == Penalty.KinkAt ? weight * Penalty.SlopeBelow(Penalty.Lam[g], norm) : slope;
                foreach (int j in Groups[g])
                {
                    double outward = Math.Abs(gradient[j] + slope * x[j] / norm);
                    double inward = Math.Abs(gradient[j] + slopeBelow * x[j] / norm);
                    residual[j] = Math.Max(outward, inward);
                }
            }
            else
            {
                // At zero the subdifferential is a ball, whose radius is the slope.
                double gradientNorm = Groups.Norm(g, gradient);
                foreach (int j in Groups[g])
                    residual[j] = gradientNorm <= slope ? 0 : residual[j] * (1 - slope / gradientNorm);
            }
        }
    }

    bool IProxInBox.AcceptsBox(Limits box) => Is(Traits.Norm) || box.IsCone;

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        ProxInBalls(v, step, box, double.PositiveInfinity, u);

    Term? IProxInSet.Within(Term set, Limits? box)
    {
        if (set is IGroupBalls balls && balls.Groups.SameAs(Groups) && (box is null || box.IsCone))
            return new RadialPenaltyInBalls(this, balls.Radius).Bind(new(Shape));
        return null;
    }

    void IBlockwise.Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness)
    {
        double norm = Vec.Norm(v), threshold = step * Penalty.Lam[block];
        if (norm > threshold)
            stiffness.SetRadial(v, norm, along: 0, across: threshold / norm);
        else if (threshold > 0)
            stiffness.SetIdentity();
    }

    double ILipschitzGradient.Lipschitz(double accuracy) => Penalty.Lipschitz(accuracy);

    double IWeaklyConvex.WeakConvexity() => Penalty.WeakConvexity();

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() =>
        Penalty.SplitProfile() is var (convex, subtracted)
            ? (new Grouped(convex, Groups), new Grouped(subtracted, Groups))
            : null;

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        Gradient(x, slope);
        return pieces?.Choose(x, eta, judge, slope) ?? Is(Traits.Differentiable);
    }

    /// <summary>The prox with the norm of each group at most the radius, which may be infinite.</summary>
    internal void ProxInBalls(ReadOnlySpan<double> v, double step, Limits? box, double radius, Span<double> u)
    {
        // Within a cone it is enough to clip, and then to scale each group.
        bool isCone = box is null || !Is(Traits.Norm) || double.IsFinite(radius);
        if (box is null)
            v.CopyTo(u);
        else
            box.Clip(v, u);
        for (int g = 0; g < Groups.Count; g++)
        {
            double lam = Penalty.Lam[g];
            if (isCone)
            {
                double norm = Groups.Norm(g, u);
                double scale = norm == 0 ? 0 : Penalty.ProxOfMagnitude(lam, norm, step, 0, radius) / norm;
                Groups.Scale(g, scale, u, null, u);
            }
            else if (lam > 0)
            {
                double scale = Roots.OfDecreasing(new ScaleEquation(Groups, g, v, box!, step * lam), 0, 1);
                Groups.Scale(g, scale, v, box, u);
            }
        }
    }

    private protected override void Prepare(Binding binding)
    {
        Groups = Groups.For(Size);
        if (!Penalty.Lam.IsScalar)
            Require.Length(Penalty.Lam.Span.Length, Groups.Count, "lam", "the number of groups is");
        pieces = Is(Traits.Norm) ? new GroupNormPieces(this) : null;
    }

    /// <summary>Inside a box the prox of a norm is u = clip(s·v) with s = ‖u‖/(‖u‖ + threshold).</summary>
    private readonly ref struct ScaleEquation(
        Groups groups, int group, ReadOnlySpan<double> v, Limits box, double threshold) : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double At(double t) => (1 - t) * groups.ClippedNormRatio(group, t, v, box) - threshold;
    }
}
