namespace DcOpt;

/// <summary>
/// The leading singular triplets of a slowly changing matrix, by subspace iteration from the last call's subspace
/// (Halko, Martinsson and Tropp 2011). A full decomposition takes over whenever that would be cheaper.
/// </summary>
internal sealed partial class LeadingSvd(int rows, int columns)
{
    // The residual of a wanted triplet, as a share of the largest singular value.
    private const double Accuracy = 1e-13;

    // The subspace has spare vectors: at least so many, and one for so many wanted ones.
    private const long MinSpareVectors = 5;
    private const int WantedPerSpareVector = 4;

    // At least so many vectors start at random in each call, so that a new leading direction can show.
    private const int FreshVectors = 2;

    // Iterating pays only while the order is at least this multiple of the width of the subspace.
    private const int OrderPerVector = 4;

    // The sweeps allowed: a base, and so many for each time that the width goes into the order.
    private const int BaseSweeps = 4;
    private const int SweepsPerWidth = 2;

    // After so many sweeps it gives up, if the rate so far would miss the accuracy by more than this factor.
    private const int SweepsBeforeForecast = 2;
    private const double ForecastSlack = 1e3;

    // Having given up, it leaves so many calls to the full decomposition.
    private const int CallsSkippedAfterFailure = 2;

    // The sweeps must have lifted a hidden direction this many times as far as its expected share needs.
    private const double LiftMargin = 10;

    private readonly Decompositions algebra = new();
    private readonly ThinSvd thin = new(new());
    private readonly int order = Math.Min(rows, columns);
    private double[] left = [], right = [], images = [], basis = [], small = [], copy = [];
    private SplitMix random = new(3);
    private int known, callsToSkip;

    /// <summary>The singular values found, in decreasing order.</summary>
    public double[] Values { get; } = new double[Math.Min(rows, columns)];

    /// <summary>How many triplets were found. Those beyond the wanted ones are estimates.</summary>
    public int Count { get; private set; }

    /// <summary>After <see cref="TryLeading"/>, the first value that was not wanted plus its error.</summary>
    public double NextBound { get; private set; }

    public bool IsFull => Count == order;

    public ReadOnlySpan<double> Left(int i) => left.AsSpan(i * rows, rows);

    public ReadOnlySpan<double> Right(int i) => right.AsSpan(i * columns, columns);

    /// <summary>Writes so many vectors of each side as the columns of a matrix.</summary>
    public void CopyVectors(int count, Span<double> leftColumns, Span<double> rightColumns)
    {
        Decompositions.Transpose(left, count, rows, leftColumns);
        Decompositions.Transpose(right, count, columns, rightColumns);
    }

    /// <summary>Finds at least the wanted number of triplets.</summary>
    public void Leading(ReadOnlySpan<double> matrix, int wanted)
    {
        if (!TryLeading(matrix, wanted))
            Full(matrix);
    }

    /// <summary>False if iterating would cost more than a full decomposition.</summary>
    public bool TryLeading(ReadOnlySpan<double> matrix, int wanted)
    {
        int width = WidthFor(wanted);
        if (OrderPerVector * width > order || callsToSkip-- > 0)
            return false;
        Seed(width, Math.Min(known, width - FreshVectors));
        int budget = BaseSweeps + SweepsPerWidth * order / width;
        double previousError = double.PositiveInfinity;
        for (int sweep = 0; sweep <= budget; sweep++)
        {
            SolveScope.ThrowIfCancelled();
            algebra.Multiply(right, false, matrix, true, width, rows, columns, images);
            if (sweep > 0)
            {
                double error = LargestResidual(wanted);
                NextBound = Values[wanted] + Residual(wanted);
                bool isAccurate = error <= Accuracy * Values[0];
                if (isAccurate && IsNoLargerValueHidden(wanted, sweep))
                    return true;
                double forecast = error * Math.Pow(error / previousError, budget - sweep);
                bool isOnCourse = isAccurate || forecast <= ForecastSlack * Accuracy * Values[0];
                if (!isOnCourse && sweep > SweepsBeforeForecast)
                    break;
                previousError = error;
            }

            UpdateTriplets(matrix, width);
        }

        known = 0;
        callsToSkip = CallsSkippedAfterFailure;
        return false;
    }

    public void Full(ReadOnlySpan<double> matrix)
    {
        SolveScope.ThrowIfCancelled();
        Reserve(order);
        Vec.Grow(ref copy, matrix.Length);
        matrix.CopyTo(copy);
        algebra.Svd(copy, rows, columns, images, Values, right);
        Decompositions.Transpose(images, rows, order, left);
        known = Vec.IsFinite(Values) ? order : 0;
        Count = order;
    }

    /// <summary>result = Σ weights[i]·Left(i)·Right(i)ᵀ; if symmetric, with Right(i) on both sides.</summary>
    public void Compose(ReadOnlySpan<double> weights, Span<double> result, bool symmetric = false)
    {
        int count = weights.LastIndexOfAnyExcept(0.0) + 1;
        for (int i = 0; i < count; i++)
            Vec.Scale(weights[i], symmetric ? Right(i) : Left(i), images.AsSpan(i * rows, rows));
        algebra.Multiply(images, true, right, false, rows, columns, count, result);
    }

    /// <summary>
    /// Old vectors may still be singular vectors, but no longer the leading ones. A larger value shows only once
    /// the sweeps have lifted its small share of the fresh vectors above the rest of the spectrum.
    /// </summary>
    private bool IsNoLargerValueHidden(int wanted, int sweeps)
    {
        if (wanted == 0 || Values[Count - 1] <= Accuracy * Values[0])
            return true;
        double lift = Math.Pow(Values[wanted - 1] / Values[Count - 1], 2 * sweeps);
        return lift >= LiftMargin * Math.Sqrt(order);
    }

    /// <summary>Makes the images orthonormal, and decomposes the matrix restricted to their span.</summary>
    private void UpdateTriplets(ReadOnlySpan<double> matrix, int width)
    {
        thin.Decompose(images, width, rows, small, Values, basis);
        algebra.Multiply(basis, false, matrix, false, width, columns, rows, copy);
        thin.Decompose(copy, width, columns, small, Values, right);
        algebra.Multiply(small, true, basis, false, width, rows, width, left);
        known = Vec.IsFinite(Values.AsSpan(0, width)) ? width : 0;
    }

    private double LargestResidual(int count)
    {
        double largest = 0;
        for (int i = 0; i < count; i++)
            largest = Math.Max(largest, Residual(i));
        return largest;
    }

    private double Residual(int i)
    {
        Span<double> image = basis.AsSpan(0, rows);
        Vec.Step(images.AsSpan(i * rows, rows), -Values[i], Left(i), image);
        return Vec.Norm(image);
    }

    private int WidthFor(int wanted) =>
        (int)Math.Min(wanted + Math.Max(MinSpareVectors, wanted / WantedPerSpareVector), order);

    /// <summary>Starts a subspace from so many of the last right vectors, and random ones.</summary>
    private void Seed(int width, int reused)
    {
        Reserve(width);
        random.Fill(right.AsSpan(reused * columns, (width - reused) * columns));
        Count = width;
    }

    private void Reserve(int width)
    {
        Vec.Grow(ref left, (long)width * rows);
        Vec.Grow(ref right, (long)width * columns);
        Vec.Grow(ref images, (long)width * rows);
        if (width == order)
            return;
        Vec.Grow(ref basis, (long)width * rows);
        Vec.Grow(ref copy, (long)width * columns);
        Vec.Grow(ref small, (long)width * width);
    }
}
