namespace DcOpt;

/// <summary>
/// The certificate of x = UΣVᵀ for a distance over the entries seen plus a spectral term, without any dense matrix.
/// With G the gradient of the distance and Ω the slopes of the term, x is stationary exactly when GV + UΩ and GᵀU + VΩ
/// vanish, and G has no singular value above the slope at zero outside the spans of U and V (Lewis and Sendov 2005).
/// Each row of those two residuals is compared with the gradients that cancel in it. The last condition is proved
/// from a random vector, so the factors cannot vouch for themselves.
/// </summary>
internal sealed class FactoredCertifier(SeenGradient gradient, SpectralProfile profile, Tolerance tolerance)
    : ISymmetricOperator
{
    // A proof about the outside may take so many products.
    private const int MaxProofProducts = 5000;

    // The excess of a point whose outside could be neither proved nor refuted.
    private const double UnprovedExcess = 2;

    private readonly double[] column = new double[gradient.ByColumns.Seen.Rows];
    private readonly double[] image = new double[gradient.ByRows.Seen.Rows];
    private readonly double[] product = new double[gradient.ByColumns.Seen.Rows];
    private readonly NormBound proof = new(gradient.ByColumns.Seen.Rows, mayTimeOut: true);
    private double[] slopes = [], block = [], lengths = [], residuals = [], scales = [];
    private Factors point = null!;

    /// <summary>The gradient in the last certificate.</summary>
    public SeenGradient Gradient => gradient;

    /// <summary>A right vector along which the last point could gain rank; empty if none was found.</summary>
    public ReadOnlySpan<double> Witness => HasWitness ? proof.Witness : [];

    private bool HasWitness { get; set; }

    /// <summary>The outside costs many products, so it is examined only if all else passes.</summary>
    public Certificate Evaluate(Factors x)
    {
        point = x;
        HasWitness = false;
        gradient.Update(x);
        double objective = gradient.Loss + profile.Value(x.Values);
        if (!double.IsFinite(objective))
            return Certificate.NotFinite(objective);
        Vec.Grow(ref slopes, x.Rank);
        for (int k = 0; k < x.Rank; k++)
            slopes[k] = profile.Slope(x.Values[k]);
        Measures rows = Measure(gradient.ByRows, x.Left, x.Right);
        Measures columns = Measure(gradient.ByColumns, x.Right, x.Left);

        // With R and C the two residuals, the subgradient is RVᵀ + UCᵀ − UUᵀRVᵀ. This bounds its entries.
        double optimality = rows.Largest * rows.OtherLength + columns.Largest * columns.OtherLength
            + rows.Norm * rows.OtherLength * columns.OtherLength;
        double excess = optimality / tolerance.Absolute ?? Math.Max(rows.Excess, columns.Excess);
        double slope = profile.SlopeOfNext(x.Rank);
        double slack = tolerance.Absolute - optimality ?? tolerance.Stationarity(slope, FittedNorm());
        if (excess <= 1 && !IsOutsideBelow(slope + slack))
        {
            HasWitness = proof.Stretch > 0;
            optimality += Math.Max(proof.Stretch - slope, slack);
            excess = Math.Max(HasWitness ? (proof.Stretch - slope) / slack : 0, UnprovedExcess);
        }

        return new(objective, optimality, 0, 0, excess, 0, 0, null);
    }

    /// <summary>The product with EᵀE, where E is G outside the spans of U and V.</summary>
    void ISymmetricOperator.Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        v.CopyTo(column);
        point.Deflate(column, 1, isLeft: false);
        gradient.ByRows.Multiply(column, 1, image);
        point.Deflate(image, 1, isLeft: true);
        gradient.ByColumns.Multiply(image, 1, product);
        point.Deflate(product, 1, isLeft: false);
        product.CopyTo(result);
    }

    private bool IsOutsideBelow(double bound) =>
        gradient.Norm <= bound
        || point.Rank == Math.Min(point.Rows, point.Columns)
        || proof.Holds(this, bound, MaxProofProducts);

    /// <summary>About the spectral norm of W∘x, by which the gradient changes when x changes by its own size.</summary>
    private double FittedNorm()
    {
        var (seen, entries) = gradient.ByRows;
        double squares = 0;
        for (int p = 0; p < seen.Count; p++)
            squares += Square(entries[p] + seen.Weights[p] * seen.Targets[p]);
        return Math.Sqrt(squares / Math.Min(point.Rows, point.Columns));
    }

    /// <summary>The residual of one factor, beside the other.</summary>
    private Measures Measure(SeenGradient.Side side, double[] own, double[] other)
    {
        var (seen, entries) = side;
        int rank = point.Rank;
        Vec.Grow(ref block, (long)seen.Rows * rank);
        Vec.Grow(ref lengths, seen.Columns);
        Vec.Grow(ref residuals, seen.Rows);
        Vec.Grow(ref scales, seen.Rows);
        side.Multiply(other, rank, block);
        for (int j = 0; j < seen.Columns; j++)
            lengths[j] = Vec.Norm(other.AsSpan(j * rank, rank));
        for (int i = 0; i < seen.Rows; i++)
        {
            double residual = 0, size = 0, sensitivity = 0;
            for (int k = 0, at = i * rank; k < rank; k++, at++)
                residual += Square(block[at] + slopes[k] * own[at]);
            for (int p = seen.Starts[i]; p < seen.Starts[i + 1]; p++)
            {
                size += Square(entries[p] * lengths[seen.Indices[p]]);
                sensitivity += Square((entries[p] + seen.Weights[p] * seen.Targets[p]) * lengths[seen.Indices[p]]);
            }

            residuals[i] = Math.Sqrt(residual);
            scales[i] = Math.Max(Math.Sqrt(size), Tolerance.SensitivityShare * Math.Sqrt(sensitivity));
        }

        // A row that tends to zero has no scale of its own, but the factors tie it to the others.
        double least = Tolerance.SensitivityShare * Vec.Sum(scales.AsSpan(0, seen.Rows)) / seen.Rows, excess = 0;
        for (int i = 0; i < seen.Rows; i++)
            excess = Math.Max(excess, Certifier.Ratio(residuals[i], tolerance.Relative * Math.Max(scales[i], least)));
        ReadOnlySpan<double> all = residuals.AsSpan(0, seen.Rows);
        return new(Vec.MaxAbs(all), Vec.Norm(all), Vec.MaxAbs(lengths.AsSpan(0, seen.Columns)), excess);
    }

    private static double Square(double value) => value * value;

    /// <param name="Largest">The longest row of the residual.</param>
    /// <param name="Norm">Its Frobenius norm.</param>
    /// <param name="OtherLength">The longest row of the other factor.</param>
    /// <param name="Excess">The largest row as a multiple of what it is allowed.</param>
    private readonly record struct Measures(double Largest, double Norm, double OtherLength, double Excess);
}
