namespace DcOpt;

/// <summary>(x − center)ᵀW(x − center) ≤ 1.</summary>
public sealed class Ellipsoid : Indicator, ISupportFunction, IAffineImage, IConditionalProx
{
    // When the diagonal of W spans more than this, the eigenvalues that the projection needs lose their digits.
    private const double MostGrading = 1e8;

    // The most steps of the search for a piece when the cost is not quadratic.
    private const int MaxLinearisations = 20;

    private const string NotDefinite = "W must be positive definite.";

    private readonly double[] centre, semiAxes;
    private readonly LinearOperator axes;
    private readonly double[] directions;

    // For a graded W, the F with W = FᵀF.
    private readonly double[]? gradedFactor;
    private double[] local = [], height = [], linear = [], point = [], move = [], curvature = [];
    private BallQuadratic? ballQuadratic;

    /// <summary>Creates the set.</summary>
    /// <param name="W">A positive definite matrix.</param>
    /// <param name="center">The centre.</param>
    public Ellipsoid(Values W, Values center)
    {
        ArgumentNullException.ThrowIfNull(W);
        ArgumentNullException.ThrowIfNull(center);
        Require.That(
            W.Shape is { Rank: 2 } && W.Shape.Extents[0] == W.Shape.Extents[1],
            $"W must be a square matrix, got shape {W.Shape?.ToString() ?? "()"}.");
        int n = W.Shape!.Extents[0];
        Domain = Shape.Common(new Shape(n), "a row of W", center.Shape, nameof(center))!;
        centre = center.Finite(nameof(center)).Expand(n);
        semiAxes = new double[n];
        directions = new double[n * n];
        Decompositions.Symmetrise(W.Finite(nameof(W)).Span, n, directions);
        double[] diagonal = [.. Enumerable.Range(0, n).Select(j => directions[j * n + j])];
        Require.That(diagonal.Min() > 0, NotDefinite);
        gradedFactor = diagonal.Max() > MostGrading * diagonal.Min() ? FactorGraded(directions, diagonal) : null;
        new Decompositions().SymmetricEigen(directions, n, semiAxes);
        Require.That(gradedFactor is not null || semiAxes[0] > 0, NotDefinite);
        semiAxes = [.. semiAxes.Select(value => 1 / Math.Sqrt(value > 0 ? value : diagonal.Min()))];
        axes = LinearOperator.Dense(directions, n, n);
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal override Traits Traits => Traits.ConvexSet | Traits.UnitFree;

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

    bool IConditionalProx.IsProxSound() => gradedFactor is null;

    Term IAffineImage.OnAffineMap()
    {
        int n = centre.Length;
        double[] entries = gradedFactor ?? [.. directions.Select((entry, at) => entry / semiAxes[at / n])];
        var factor = LinearOperator.Dense(entries, n, n);
        double[] image = new double[n];
        factor.Multiply(centre, image);
        return new L2Ball(1).Of(factor, image);
    }

    /// <summary>The transposed Cholesky factor, whose accuracy does not depend on the grading.</summary>
    private static double[] FactorGraded(double[] matrix, double[] diagonal)
    {
        int n = diagonal.Length;
        var cholesky = new Cholesky();
        cholesky.Lower.Resize(n);
        for (int row = 0; row < n; row++)
            matrix.AsSpan(row * n, n).CopyTo(cholesky.Lower.Row(row));
        Require.That(cholesky.Factor(), NotDefinite);
        return [.. Enumerable.Range(0, n * n).Select(at => at % n >= at / n ? cholesky.Lower[at % n, at / n] : 0)];
    }

    void ISupportFunction.Maximise(ReadOnlySpan<double> c, Span<double> y) => Maximise(c, y);

    /// <summary>Proposition 5 and (5.12) of Lu, Zhou and Sun (2019), solved by eigendecomposition.</summary>
    bool ISupportFunction.ChoosePoint(
        ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y)
    {
        SlopeInBall(x, height);
        double top = Vec.Norm(height);
        if (!mixtures && 2 * top > eta)
            return true;
        if (!judge.IsQuadratic)
        {
            ImproveByLinearisation(x, eta, judge, y);
            return false;
        }

        // The judge's move is affine in the slope, so its values at the centre and along each axis give the quadratic.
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
        Vec.Scale(top > 0 ? 1 / top : 0, height, local);
        ballQuadratic.Maximise(curvature, linear, height, top - eta, local);
        FromBall(local, y);
        return true;
    }

    private protected override void Prepare(Binding binding)
    {
        local = new double[Size];
        height = new double[Size];
        linear = new double[Size];
        point = new double[Size];
        move = new double[Size];
    }

    private void Maximise(ReadOnlySpan<double> c, Span<double> y)
    {
        SlopeInBall(c, local);
        double norm = Vec.Norm(local);
        if (norm > 0)
            Vec.Scale(1 / norm, local);
        FromBall(local, y);
    }

    /// <summary>
    /// The cost is concave in y, so minimising its linearisation never makes it worse; but that may stop short of the
    /// best piece.
    /// </summary>
    private void ImproveByLinearisation(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> y)
    {
        double top = Vec.Dot(x, y);
        double best = judge.Cost(y, 0);
        for (int step = 0; step < MaxLinearisations; step++)
        {
            judge.Move(y, move);
            Vec.AddScaled(1, x, move);
            Maximise(move, point);
            double gap = top - Vec.Dot(x, point);
            double cost = gap <= eta ? judge.Cost(point, gap) : best;
            if (!(cost < best))
                break;
            best = cost;
            point.CopyTo(y);
        }
    }

    /// <summary>The point whose image in the unit ball is given; the image is overwritten.</summary>
    private void FromBall(Span<double> image, Span<double> y)
    {
        Vec.Multiply(image, semiAxes, image);
        axes.MultiplyTransposed(image, y);
        Vec.AddScaled(1, centre, y);
    }

    /// <summary>The slope of cᵀy as a function of the image of y in the unit ball.</summary>

    private void SlopeInBall(ReadOnlySpan<double> c, Span<double> slope)
    {
        axes.Multiply(c, slope);
        Vec.Multiply(slope, semiAxes, slope);
    }

    /// <summary>How far outside the ellipsoid the candidate for a multiplier t lies.</summary>

    private readonly struct Overshoot(Ellipsoid set) : IScalarFunction
    {
        // The reciprocal of the norm is nearly linear in the multiplier, which suits secant steps.
        public double At(double t)
        {
            double squares = 0;
            for (int i = 0; i < set.Size; i++)
            {
                double axis = set.semiAxes[i];
                squares += Math.Pow(set.local[i] * axis / (axis * axis + t), 2);
            }

            return 1 - 1 / Math.Sqrt(squares);
        }
    }
}
