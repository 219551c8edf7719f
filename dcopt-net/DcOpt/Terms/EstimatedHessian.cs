namespace DcOpt;

/// <summary>
/// A Hessian known by its products, or by differences of a gradient. A sparse one is read from a few products through
/// a <see cref="ColouredPattern"/>, which is checked ever more rarely and found anew if it has missed entries. Any
/// other stays an operator if the sink takes that, and is read column by column if not.
/// </summary>
internal sealed class EstimatedHessian
{
    // The step of a difference, and the longer one that shows a pattern, as shares of the sizes of the entries.
    private const double Step = 1e-6, PatternStep = 1e-3;

    // A pattern has missed entries if a product is off by this share of its largest entry, and by more than rounding.
    private const double LeastMismatch = 1e-3, GradientRounding = 1e-14;

    // Up to this size a search for the pattern costs more than it saves.
    private const int MaxSizeWithoutPattern = 16;

    private const int MaxDetections = 3, CheckSpacing = 2;

    private readonly VectorFunction gradient;
    private readonly Binding binding;
    private readonly int size;
    private readonly double[] centre, atCentre, point, direction, image, modelled;
    private readonly ColouredPattern.Probe probe;
    private readonly LinearOperator differences;
    private ColouredPattern? pattern;
    private LinearOperator? products;
    private double[] entries = [];
    private SymmetricPart? whole;
    private SplitMix random = new(24);
    private double step = Step;
    private int uses, nextCheck = 1, detections;

    /// <param name="gradient">The gradient, which is called only if there are no products.</param>
    /// <param name="binding">Gives the size and the bounds.</param>
    public EstimatedHessian(VectorFunction gradient, Binding binding)
    {
        (this.gradient, this.binding) = (gradient, binding);
        size = binding.Shape.Size;
        centre = new double[size];
        atCentre = new double[size];
        point = new double[size];
        direction = new double[size];
        image = new double[size];
        modelled = new double[size];
        probe = Probe;
        differences = LinearOperator.FromProducts(size, size, Difference, Difference);
        pattern = size > MaxSizeWithoutPattern ? new(size) : null;
    }

    /// <summary>The move of an entry by a share of its size, turned or dropped so that it stays in bounds.</summary>
    public static double Move(Binding binding, int j, double entry, double share, double step)
    {
        var (lower, upper) = Limits.At(binding.Bounds, j);
        double move = share * Math.Max(Math.Abs(entry), binding.Unit), reach = step * Math.Abs(move);
        bool fitsAbove = entry + reach <= upper, fitsBelow = entry - reach >= lower;
        return fitsAbove && fitsBelow ? move : fitsAbove ? Math.Abs(move) : fitsBelow ? -Math.Abs(move) : 0;
    }

    /// <summary>Adds weight times the Hessian at x, from its products if they are given.</summary>
    public void Add(ReadOnlySpan<double> x, LinearOperator? products, double weight, HessianSink sink)
    {
        this.products = products;
        CentreAt(x);
        SymmetricPart? matrix = pattern?.Read(probe);
        if (matrix is not null && ++uses == nextCheck)
        {
            nextCheck *= CheckSpacing;
            if (detections < MaxDetections && MissesEntries(matrix))
                matrix = Detect(x);
        }

        bool mayStayOperator = matrix is null && size > MaxSizeWithoutPattern;
        if (!mayStayOperator || !sink.TryAddProducts(products ?? differences, weight))
            sink.Add(matrix ?? ReadColumns(), weight);
    }

    private void CentreAt(ReadOnlySpan<double> x)
    {
        x.CopyTo(centre);
        if (products is null)
            gradient(centre, atCentre);
    }

    private bool MissesEntries(SymmetricPart matrix)
    {
        random.Fill(direction);
        Probe(direction, image);
        matrix.Matrix.Multiply(direction, modelled);
        matrix.Matrix.MultiplyTransposed(direction, point);
        double mismatch = 0, largest = 0;
        for (int j = 0; j < size; j++)
        {
            double unit = Math.Max(Math.Abs(centre[j]), binding.Unit);
            double rounding = products is null ? GradientRounding * Math.Abs(atCentre[j]) / Step : 0;
            mismatch = Math.Max(mismatch, unit * (Math.Abs(image[j] - (modelled[j] + point[j]) / 2) - rounding));
            largest = Math.Max(largest, unit * Math.Abs(image[j]));
        }

        return mismatch > LeastMismatch * largest;
    }

    /// <summary>Differences are taken about a random point near x, where no entry vanishes by chance.</summary>
    private SymmetricPart? Detect(ReadOnlySpan<double> x)
    {
        detections++;
        for (int j = 0; j < size; j++)
            point[j] = x[j] + PatternStep * Move(binding, j, x[j], 2 * random.Next() - 1, PatternStep);
        CentreAt(point);
        step = PatternStep;
        pattern = pattern!.TryDetect(probe) ? pattern : null;
        step = Step;
        CentreAt(x);
        return pattern?.Read(probe);
    }

    /// <summary>Turns shares of the entries' sizes into moves, and multiplies by those.</summary>
    private void Probe(Span<double> moves, Span<double> result)
    {
        for (int j = 0; j < size; j++)
            moves[j] = moves[j] == 0 ? 0 : Move(binding, j, centre[j], moves[j], step);
        if (products is null)
            Difference(moves, step, result);
        else
            products.Multiply(moves, result);
    }

    private void Difference(ReadOnlySpan<double> v, Span<double> result)
    {
        double longest = 0;
        for (int j = 0; j < size; j++)
            longest = Math.Max(longest, Math.Abs(v[j]) / Math.Max(Math.Abs(centre[j]), binding.Unit));
        if (longest > 0 && double.IsFinite(longest))
            Difference(v, Step / longest, result);
        else
            result.Clear();
    }

    private void Difference(ReadOnlySpan<double> v, double length, Span<double> result)
    {
        Vec.Step(centre, length, v, point);
        binding.Bounds?.Clip(point, point);
        gradient(point, result);
        Vec.Subtract(result, atCentre, result);
        Vec.Scale(1 / length, result);
    }

    private SymmetricPart ReadColumns()
    {
        Vec.Grow(ref entries, (long)size * size);
        for (int j = 0; j < size; j++)
        {
            SolveScope.ThrowIfCancelled();
            direction.AsSpan().Clear();
            direction[j] = 1;
            Span<double> column = entries.AsSpan(j * size, size);
            Probe(direction, column);
            foreach (ref double entry in column)
                entry = double.IsFinite(entry / direction[j]) ? entry / direction[j] : 0;
        }

        return whole ??= new(LinearOperator.Dense(entries, size, size));
    }
}
