namespace DcOpt;

/// <summary>(x − center)ᵀW(x − center) ≤ 1.</summary>
public sealed class Ellipsoid : Indicator
{
    private readonly double[] centre, semiAxes;
    private readonly LinearOperator axes;
    private readonly double[] directions;
    private double[] local = [], height = [], linear = [], point = [], move = [], curvature = [];
    private BallQuadratic? ballQuadratic;

    /// <summary>Creates the set.</summary>
    /// <param name="W">A positive definite matrix.</param>
    /// <param name="center">The centre.</param>
    public Ellipsoid(Values W, Values center)
    {
        ArgumentNullException.ThrowIfNull(W);
        ArgumentNullException.ThrowIfNull(center);
        Require.That(W.Shape is { Rank: 2 } && W.Shape.Extents[0] == W.Shape.Extents[1], $"W must be a square matrix, got shape {W.Shape?.ToString() ?? "()"}.");
        int n = W.Shape!.Extents[0];
        Domain = Shape.Common(new Shape(n), "a row of W", center.Shape, nameof(center))!;
        (centre, semiAxes, directions) = (center.Finite(nameof(center)).Expand(n), new double[n], new double[n * n]);
        Decompositions.Symmetrise(W.Finite(nameof(W)).Span, n, directions);
        new Decompositions().SymmetricEigen(directions, n, semiAxes);
        Require.That(semiAxes[0] > 0, "W must be positive definite.");
        semiAxes = [.. semiAxes.Select(value => 1 / Math.Sqrt(value))];
        axes = LinearOperator.Dense(directions, n, n);
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal override Traits Traits => Traits.ConvexSet | Traits.UnitFree;

    internal override bool IsBoundedConvex => true;

    private protected override double DataSize => Vec.MaxAbs(centre);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        Vec.Subtract(v, centre, u);
        axes.Multiply(u, local);
        double multiplier = Roots.OfDecreasing(new Overshoot(this), 0, Vec.Norm(local) * semiAxes[0]);
        if (multiplier == 0)
        {
            v.CopyTo(u);
            return;
        }

        for (int i = 0; i < Size; i++)
            local[i] *= semiAxes[i] / (semiAxes[i] * semiAxes[i] + multiplier);
        FromBall(local, u);
    }

    internal override void Maximise(ReadOnlySpan<double> c, Span<double> y)
    {
        SlopeInBall(c, local);
        double norm = Vec.Norm(local);
        if (norm > 0)
            Vec.Scale(1 / norm, local);
        FromBall(local, y);
    }

    /// <summary>Proposition 5 and (5.12) of Lu, Zhou and Sun (2019), solved by eigendecomposition.</summary>
    internal override bool ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y)
    {
        SlopeInBall(x, height);
        double reach = Vec.Norm(height);
        if (!mixtures && 2 * reach > eta)
            return true;
        if (!judge.IsQuadratic)
            return base.ChoosePiece(x, eta, judge, mixtures, y);
        ballQuadratic ??= new BallQuadratic(Size);
        Vec.Grow(ref curvature, (long)Size * Size);
        judge.Move(centre, move);
        SlopeInBall(move, linear);
        for (int i = 0; i < Size; i++)
        {
            Span<double> row = curvature.AsSpan(i * Size, Size);
            Vec.Step(centre, semiAxes[i], directions.AsSpan(i * Size, Size), point);
            judge.Move(point, move);
            SlopeInBall(move, row);
            Vec.Subtract(row, linear, row);
        }

        Vec.AddScaled(1, height, linear);
        Vec.Scale(reach > 0 ? 1 / reach : 0, height, local);
        ballQuadratic.Maximise(curvature, linear, height, reach - eta, local);
        FromBall(local, y);
        return true;
    }

    private protected override void Prepare(Binding binding) =>
        (local, height, linear, point, move) = (new double[Size], new double[Size], new double[Size], new double[Size], new double[Size]);

    /// <summary>The point whose image in the unit ball is given; the image is overwritten.</summary>
    private void FromBall(Span<double> image, Span<double> y)
    {
        Vec.Multiply(image, semiAxes, image);
        axes.MultiplyTransposed(image, y);
        Vec.AddScaled(1, centre, y);
    }

    private void SlopeInBall(ReadOnlySpan<double> c, Span<double> slope)
    {
        axes.Multiply(c, slope);
        Vec.Multiply(slope, semiAxes, slope);
    }

    private readonly struct Overshoot(Ellipsoid set) : IScalarFunction
    {
        // The reciprocal of the norm is nearly linear in the multiplier, which suits secant steps.
        public double At(double t)
        {
            double squares = 0;
            for (int i = 0; i < set.Size; i++)
                squares += Math.Pow(set.local[i] * set.semiAxes[i] / (set.semiAxes[i] * set.semiAxes[i] + t), 2);
            return 1 - 1 / Math.Sqrt(squares);
        }
    }
}
