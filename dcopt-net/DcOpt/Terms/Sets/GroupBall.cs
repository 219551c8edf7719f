namespace DcOpt;

/// <summary>‖x_g‖₂ ≤ radius for every group.</summary>
/// <param name="radius">The radius, at least 0.</param>
/// <param name="groups">A block size, or lists of indices.</param>
public class GroupBall(double radius, Groups groups)
    : Indicator, IGroupBalls, IBlockwise, IProxInBox, ISupportFunction
{
    private readonly double radius = Require.NonNegative(radius);
    private Groups groups = groups ?? throw new ArgumentNullException(nameof(groups));
    private Term? norms;

    Groups IGroupBalls.Groups => groups;

    double IGroupBalls.Radius => radius;

    int IBlockwise.BlockSize => groups.BlockSize;

    internal override Traits Traits => Traits.ConvexSet | Traits.SignFree | Traits.Shrinking;

    bool ISupportFunction.IsBounded => Shape is null || groups.Cover(Size);

    bool IProxInBox.AcceptsBox(Limits box) =>
        Enumerable.Range(0, groups.Count).All(g => SmallestNorm(g, box) <= radius);

    // The projection is the point of the box nearest to s·v, for the largest s ≤ 1 that fits in the ball.
    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        if (box is null)
            v.CopyTo(u);
        else
            box.Clip(v, u);
        for (int g = 0; g < groups.Count; g++)
        {
            double norm = groups.Norm(g, u);
            if (norm > radius)
            {
                double scale = box is null ? radius / norm : Roots.OfDecreasing(new Room(this, g, v, box), 0, 1);
                groups.Scale(g, scale, v, box, u);
            }
        }
    }

    void IBlockwise.Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness)
    {
        double norm = Vec.Norm(v);
        if (norm > radius)
            stiffness.SetRadial(v, norm, along: 1, across: 1 - radius / norm);
    }

    void ISupportFunction.Maximise(ReadOnlySpan<double> c, Span<double> y)
    {
        y.Clear();
        for (int g = 0; g < groups.Count; g++)
        {
            double norm = groups.Norm(g, c);
            if (norm > 0)
                groups.Scale(g, radius / norm, c, null, y);
            else
                y[groups[g][0]] = radius;
        }
    }

    bool ISupportFunction.ChoosePoint(
        ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y)
    {
        norms ??= new GroupL2(radius, groups).Bind(new(Shape));
        return norms.ChoosePiece(x, eta, judge, y);
    }

    private protected override void Prepare(Binding binding) => (groups, norms) = (groups.For(Size), null);

    private double SmallestNorm(int g, Limits box) =>
        Math.Sqrt(groups[g].ToArray().Sum(j => Math.Pow(Limits.Clip(box, j, 0), 2)));

    /// <summary>The radius less the norm of the point of the box nearest to t·v.</summary>
    private readonly ref struct Room(GroupBall ball, int group, ReadOnlySpan<double> v, Limits box) : IScalarFunction
    {
        // Stands for a scale of zero, where the ratio is infinite if the box excludes the origin.
        private const double LeastScale = 1e-100;

        private readonly ReadOnlySpan<double> v = v;

        public double At(double t)
        {
            double scale = Math.Max(t, LeastScale);
            return ball.radius - scale * ball.groups.ClippedNormRatio(group, scale, v, box);
        }
    }
}
