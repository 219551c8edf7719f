namespace DcOpt;

/// <summary>
/// A Hessian that the caller wrote. It is compared with differences of the gradient at its first use, and then ever
/// more rarely. Once it has proved wrong, such differences stand in for it, so that it costs no more than time.
/// </summary>
/// <param name="gradient">The gradient that it is the derivative of.</param>
/// <param name="binding">Gives the size and the bounds, and learns of a fault.</param>
internal sealed class GivenHessian(VectorFunction gradient, Binding binding)
{
    // The steps of the check, as shares of the sizes of the entries.
    private const double CheckStep = 1e-5, ShorterCheckStep = 1e-6;

    // A mismatch counts above this share of the product, if a shorter step changes it by less than the next share.
    private const double LeastMismatch = 1e-3, Steady = 0.1;

    // A change of the gradient below this share of it may be rounding.
    private const double GradientRounding = 1e-12;

    // Each check comes after this many times the uses of the last.
    private const int CheckSpacing = 4;

    private const int DirectionSeed = 21;

    private readonly int size = binding.Shape.Size;
    private double[] direction = [], point = [], atCentre = [], product = [], longer = [], shorter = [];
    private EstimatedHessian? estimate;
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

        if (!isWrong && given!.IsExplicit)
            sink.Add(new SymmetricPart(given), weight);
        else
            (estimate ??= new(gradient, binding)).Add(x, isWrong ? null : given, weight, sink);
    }

    /// <summary>Neither rounding nor a third derivative gives the same mismatch at two steps.</summary>
    private bool IsWrong(ReadOnlySpan<double> x, LinearOperator given)
    {
        for (int j = 0; j < size; j++)
            direction[j] = EstimatedHessian.Move(binding, j, x[j], 2 * random.Next() - 1, CheckStep);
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
}
