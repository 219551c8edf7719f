namespace DcOpt;

/// <summary>
/// A Hessian that the caller wrote. It is compared with differences of the gradient at its first use, and then ever
/// more rarely. Once it has proved wrong, such differences stand in for it, so that it costs no more than time.
/// </summary>
/// <param name="gradient">The gradient that it is the derivative of.</param>
/// <param name="binding">Gives the size and the bounds, and learns of a fault.</param>
internal sealed class GivenHessian(VectorFunction gradient, Binding binding)
{
    /// <summary>The most variables for which a Hessian is worth forming from products.</summary>
    public const int MaxSizeForProducts = 500;

    // The steps of the check and of a difference Hessian, as shares of the sizes of the entries.
    private const double CheckStep = 1e-5, ShorterCheckStep = 1e-6, DifferenceStep = 1e-7;

    // A mismatch counts above this share of the product, if a shorter step changes it by less than the next share.
    private const double LeastMismatch = 1e-3, Steady = 0.1;

    // A change of the gradient below this share of it may be rounding.
    private const double GradientRounding = 1e-12;

    // Each check comes after this many times the uses of the last.
    private const int CheckSpacing = 4;

    private const int DirectionSeed = 21;

    private readonly int size = binding.Shape.Size;
    private readonly List<double> entries = [];
    private readonly List<int> rows = [], starts = [];
    private double[] direction = [], point = [], atCentre = [], product = [], longer = [], shorter = [];
    private SplitMix random = new(DirectionSeed);
    private long uses, nextCheck = 1;
    private bool isWrong;

    /// <summary>Whether the caller's function is still worth calling.</summary>
    public bool IsWanted => !isWrong;

    /// <summary>Adds weight times the Hessian at x. The caller's may be null once it is no longer wanted.</summary>
    public void Add(ReadOnlySpan<double> x, LinearOperator? given, double weight, HessianSink sink)
    {
        Vec.Grow(ref direction, size);
        Vec.Grow(ref product, size);
        if (!isWrong)
        {
            Require.That(given is not null, "hess returned null.");
            if (given!.Rows != size || given.Columns != size)
                throw new ArgumentException($"hess returned a {given.Rows}x{given.Columns} matrix, not {size}x{size}.");
            isWrong = IsWrong(x, given);
            binding.HasWrongHessian |= isWrong;
        }

        LinearOperator matrix = isWrong ? ByColumns(x, null) : given!.IsExplicit ? given : ByColumns(x, given);
        sink.Add(new SymmetricPart(matrix), weight);
    }

    private double SizeOf(double entry) => Math.Max(Math.Abs(entry), binding.Unit);

    /// <summary>The move, or its opposite, or none: whichever keeps this multiple of it inside the bounds.</summary>
    private double Inside(ReadOnlySpan<double> x, int j, double move, double multiple)
    {
        var (lower, upper) = Limits.At(binding.Bounds, j);
        double reach = multiple * Math.Abs(move);
        bool fitsAbove = x[j] + reach <= upper, fitsBelow = x[j] - reach >= lower;
        return fitsAbove && fitsBelow ? move : fitsAbove ? Math.Abs(move) : fitsBelow ? -Math.Abs(move) : 0;
    }

    /// <summary>Neither rounding nor a third derivative gives the same mismatch at two steps.</summary>
    private bool IsWrong(ReadOnlySpan<double> x, LinearOperator given)
    {
        for (int j = 0; j < size; j++)
            direction[j] = Inside(x, j, (2 * random.Next() - 1) * SizeOf(x[j]), CheckStep);
        given.Multiply(direction, product);
        if (!Vec.IsFinite(product))
            return true;
        if (++uses < nextCheck)
            return false;
        nextCheck *= CheckSpacing;
        Centre(x);
        Difference(x, CheckStep, longer);
        bool hasShorter = false;
        for (int j = 0; j < size; j++)
        {
            double mismatch = Math.Abs(longer[j] - product[j]);
            double rounding = GradientRounding * Math.Abs(atCentre[j]) / ShorterCheckStep;
            if (!(mismatch > LeastMismatch * Math.Abs(product[j]) + rounding))
                continue;
            if (!hasShorter)
                Difference(x, ShorterCheckStep, shorter);
            hasShorter = true;
            if (Math.Abs(shorter[j] - longer[j]) < Steady * mismatch)
                return true;
        }

        return false;
    }

    private void Centre(ReadOnlySpan<double> x)
    {
        Vec.Grow(ref point, size);
        Vec.Grow(ref atCentre, size);
        Vec.Grow(ref longer, size);
        Vec.Grow(ref shorter, size);
        gradient(x, atCentre);
    }

    private void Difference(ReadOnlySpan<double> x, double step, Span<double> result)
    {
        Vec.Step(x, step, direction, point);
        binding.Bounds?.Clip(point, point);
        gradient(point, result);
        Vec.Subtract(result, atCentre, result);
        Vec.Scale(1 / step, result);
    }

    /// <summary>The nonzeros of an operator, or without one those of the gradient's differences.</summary>
    private LinearOperator ByColumns(ReadOnlySpan<double> x, LinearOperator? products)
    {
        if (products is null)
            Centre(x);
        entries.Clear();
        rows.Clear();
        starts.Clear();
        direction.AsSpan().Clear();
        for (int j = 0; j < size; j++)
        {
            SolveScope.ThrowIfCancelled();
            starts.Add(entries.Count);
            direction[j] = products is null ? Inside(x, j, SizeOf(x[j]), DifferenceStep) : 1;
            if (products is null)
                Difference(x, DifferenceStep, product);
            else
                products.Multiply(direction, product);
            AppendColumn(direction[j]);
            direction[j] = 0;
        }

        starts.Add(entries.Count);
        return LinearOperator.Csc(entries.ToArray(), rows.ToArray(), starts.ToArray(), size, size);
    }

    private void AppendColumn(double move)
    {
        for (int i = 0; i < size; i++)
        {
            double entry = product[i] / move;
            if (entry == 0 || !double.IsFinite(entry))
                continue;
            rows.Add(i);
            entries.Add(entry);
        }
    }
}
