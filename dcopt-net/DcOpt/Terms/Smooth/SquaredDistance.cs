namespace DcOpt;

/// <summary>½‖W∘(x − M)‖². Where a weight is zero, M is not read, and may be NaN.</summary>
public sealed class SquaredDistance : Term, IDiagonalQuadratic, ILipschitzGradient, IEntryDistance
{
    private readonly Values centre = 0;
    private readonly Values? weights;
    private readonly SeenEntries? seen;
    private readonly bool cameDense;
    private double[] centres = [], scratch = [];
    private double[]? factors, curvatures;

    /// <summary>Creates the term.</summary>
    /// <param name="M">The centre; one number stands for all entries.</param>
    /// <param name="weights">The factors W, or null.</param>
    public SquaredDistance(Values M, Values? weights = null)
    {
        ArgumentNullException.ThrowIfNull(M);
        this.weights = weights?.Finite(nameof(weights));
        Domain = Shape.Common(M.Shape, nameof(M), weights?.Shape, nameof(weights));
        centre = weights is null || Vec.IsFinite(M.Span) ? M.Finite(nameof(M)) : WhereWeighted(M, weights, Domain);
    }

    /// <summary>The distance over these entries. If the caller's data were dense, x stays so at any size.</summary>
    internal SquaredDistance(SeenEntries seen, bool cameDense)
    {
        this.cameDense = cameDense;
        this.seen = seen;
        Domain = Shape.OfMatrix(seen.Rows, seen.Columns);
    }

    /// <inheritdoc/>
    public override Shape? Domain { get; }

    bool IDiagonalQuadratic.IsAffine => false;

    bool IDiagonalQuadratic.IsUniform => seen is null && weights?.IsScalar != false;

    SeenEntries? IEntryDistance.Seen => seen;

    bool IEntryDistance.CameDense => cameDense;

    internal override Traits Traits => Traits.Smooth | Traits.Convex | Traits.Hessian;

    /// <summary>
    /// The distance over some entries of a matrix. It takes memory for those alone, and so does a solve beside one
    /// term for low rank: see <see cref="Solution.Factors"/>.
    /// </summary>
    /// <param name="rows">The rows of x.</param>
    /// <param name="columns">The columns of x.</param>
    /// <param name="rowIndices">The row of each entry seen, in any order.</param>
    /// <param name="columnIndices">Its column. No entry may come twice.</param>
    /// <param name="M">Its value.</param>
    /// <param name="weights">Its factor W; null for 1.</param>
    public static SquaredDistance OfEntries(
        int rows, int columns, ReadOnlySpan<int> rowIndices, ReadOnlySpan<int> columnIndices, ReadOnlySpan<double> M,
        Values? weights = null) =>
        new(SeenEntries.OfList(rows, columns, rowIndices, columnIndices, M, weights ?? 1), cameDense: false);

    double IDiagonalQuadratic.CurvatureAt(int j) =>
        seen is not null ? (curvatures ??= seen.ToDense(seen.Weights))[j]
        : weights is null ? 1 : weights[j] * weights[j];

    bool IHessianDiagonal.TryAddDiagonal(ReadOnlySpan<double> x, double weight, Span<double> diagonal)
    {
        seen?.AddWeights(weight, diagonal);
        ReadOnlySpan<double> each = factors;
        for (int j = 0; seen is null && j < x.Length; j++)
            diagonal[j] += each.IsEmpty ? weight : weight * (each[j] * each[j]);
        return true;
    }

    internal override double Value(ReadOnlySpan<double> x)
    {
        if (seen is not null)
            return seen.Distance(x, []);
        if (factors is null)
            return Vec.SquaredDistance(x, centres) / 2;
        Vec.Grow(ref scratch, Size);
        return Gradient(x, scratch);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (seen is not null)
            return seen.Distance(x, gradient[..x.Length]);
        if (factors is null)
            return Vec.ScaledGap(x, centres, 1, gradient) / 2;
        Vec.Subtract(x, centres, gradient);
        Vec.Multiply(gradient, factors, gradient);
        double value = Vec.Dot(gradient, gradient) / 2;
        Vec.Multiply(gradient, factors, gradient);
        return value;
    }

    double ILipschitzGradient.Lipschitz(double accuracy) =>
        seen is not null ? Vec.MaxAbs(seen.Weights) : weights is null ? 1 : Math.Pow(Vec.MaxAbs(weights.Span), 2);

    private protected override void Prepare(Binding binding)
    {
        scratch = [];
        centres = seen is null ? centre.Expand(Size) : [];
        factors = weights?.Expand(Size);
    }

    /// <summary>M with zeros where it is not read.</summary>
    private static Values WhereWeighted(Values M, Values weights, Shape? shape)
    {
        var entries = new double[shape?.Size ?? 1];
        for (int j = 0; j < entries.Length; j++)
            entries[j] = weights[j] == 0 ? 0 : M[j];
        Require.That(Vec.IsFinite(entries), SeenEntries.NotFiniteWhereWeighted);
        return shape is null ? entries[0] : new Values(entries, shape);
    }
}
