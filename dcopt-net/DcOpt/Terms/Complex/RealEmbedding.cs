namespace DcOpt;

/// <summary>
/// A spectral term of a complex matrix, through the real matrix with the block [a −b; b a] for each entry a + ib. That
/// has each singular value twice, and its symmetric part has each eigenvalue of the Hermitian part twice.
/// </summary>
/// <param name="inner">The term of the real matrix.</param>
/// <param name="weight">Its factor: ½ for a sum over the spectrum.</param>
internal sealed class RealEmbedding(Term inner, double weight)
    : Term, IWarmStartedProx, IWeaklyConvex, IDifferenceOfConvex
{
    private const Traits Inherited =
        Traits.ConvexFunction | Traits.Smooth | Traits.Prox | Traits.Set | Traits.MaxOfAffine;

    // A prox has kept the blocks if they are off by at most this share of its largest entry.
    private const double BlockRounding = 1e-12;

    // Otherwise it has split a tie between the two copies of a value. Scaling by at most this much breaks the tie.
    private const double TieBreak = 1e-9;
    private const int TieSeed = 7;

    private readonly Term unbound = inner;
    private Term inner = inner;
    private double[] matrix = [], image = [];

    internal override string Name => unbound.Name;

    internal override Traits Traits => unbound.Traits & Inherited;

    private int RowLength => Shape.Extents[1];

    internal override double Value(ReadOnlySpan<double> x) => weight * inner.Value(Embedded(x));

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = weight * inner.Gradient(Embedded(x), image);
        Extract(2 * weight, gradient);
        return value;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        Prox(v, step, u, afresh: false);

    void IWarmStartedProx.ProxAfresh(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        Prox(v, step, u, afresh: true);

    double IWeaklyConvex.WeakConvexity() => 2 * weight * unbound.WeakConvexity();

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() => unbound.Split() is var (convex, subtracted)
        ? (new RealEmbedding(convex, weight), new RealEmbedding(subtracted, weight))
        : null;

    private protected override void Prepare(Binding binding)
    {
        // Binding to the complex shape first makes any complaint in the caller's terms.
        Shape entries = Shape.OfPairs();
        if (entries.Extents is not [int rows, int columns] || rows != columns)
            unbound.Bind(new(entries));
        inner = unbound.Bind(new(new Shape(2 * Shape.Extents[0], RowLength)));
        (matrix, image) = (new double[inner.Size], new double[inner.Size]);
    }

    /// <summary>The real matrix has twice the squared norm, and so needs twice the step.</summary>
    private void Prox(ReadOnlySpan<double> v, double step, Span<double> u, bool afresh)
    {
        if (afresh)
            inner.ProxAfresh(Embedded(v), 2 * weight * step, null, image);
        else
            inner.Prox(Embedded(v), 2 * weight * step, null, image);
        Extract(1, u);
        if (Is(Traits.Convex) || !(Vec.MaxDistance(Embedded(u), image) > BlockRounding * Vec.MaxAbs(image)))
            return;
        var random = new SplitMix(TieSeed);
        random.Fill(image.AsSpan(0, Shape.Extents[0]));
        for (int j = 0; j < Size; j++)
            u[j] = v[j] * (1 + TieBreak * image[j / RowLength]);
        inner.ProxAfresh(Embedded(u), 2 * weight * step, null, image);
        Extract(1, u);
    }

    private double[] Embedded(ReadOnlySpan<double> x)
    {
        for (int start = 0; start < Size; start += RowLength)
        {
            Span<double> upper = matrix.AsSpan(2 * start), lower = upper[RowLength..];
            for (int j = 0; j < RowLength; j += 2)
            {
                upper[j] = lower[j + 1] = x[start + j];
                (upper[j + 1], lower[j]) = (-x[start + j + 1], x[start + j + 1]);
            }
        }

        return matrix;
    }

    /// <summary>A multiple of the complex matrix whose blocks are nearest to the image.</summary>
    private void Extract(double scale, Span<double> result)
    {
        for (int start = 0; start < Size; start += RowLength)
        {
            Span<double> upper = image.AsSpan(2 * start), lower = upper[RowLength..];
            for (int j = 0; j < RowLength; j += 2)
            {
                result[start + j] = scale * (upper[j] + lower[j + 1]) / 2;
                result[start + j + 1] = scale * (lower[j] - upper[j + 1]) / 2;
            }
        }
    }
}
