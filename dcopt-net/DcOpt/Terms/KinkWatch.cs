namespace DcOpt;

/// <summary>
/// Counts the signs of kinks in the evaluations that a method makes anyway. Over a short step the mean of the two
/// gradients gives the change of a smooth function to third order. Across a kink it misses by a share of their jump.
/// </summary>
internal sealed class KinkWatch(Binding binding)
{
    // A step is short below this share of the size of x or of the start, and of the way that x has come.
    private const double ShortStep = 1e-3;

    // The miss lies between these shares of the most that one kink can cause. A wrong gradient causes more.
    private const double LeastMiss = 0.3, MostMiss = 1.1;

    // The misses of many kinks in one step mostly cancel. So one above this share counts too, as this share of a sign.
    private const double FaintMiss = 0.02, FaintSign = 1.0 / 32;

    // A miss below this share of the value, and of the gradient times x, may be rounding.
    private const double Rounding = 1e-11;

    private readonly double[] lastPoint = new double[binding.Shape.Size], lastGradient = new double[binding.Shape.Size];
    private readonly double[] firstPoint = new double[binding.Shape.Size];
    private double lastValue = double.NaN;
    private bool hasFirstPoint;

    public void Observe(ReadOnlySpan<double> x, double value, ReadOnlySpan<double> gradient)
    {
        if (binding.HasKinks)
            return;
        if (!hasFirstPoint)
            x.CopyTo(firstPoint);
        hasFirstPoint = true;
        double step = Vec.MaxDistance(x, lastPoint) / ShortStep;
        if (step <= Math.Max(Vec.MaxAbs(x), binding.StartSize) && step <= Vec.MaxDistance(x, firstPoint))
            Compare(x, value, gradient);
        x.CopyTo(lastPoint);
        gradient.CopyTo(lastGradient);
        lastValue = value;
    }

    private void Compare(ReadOnlySpan<double> x, double value, ReadOnlySpan<double> gradient)
    {
        double before = 0, after = 0, size = Math.Abs(value);
        for (int j = 0; j < x.Length; j++)
        {
            before += lastGradient[j] * (x[j] - lastPoint[j]);
            after += gradient[j] * (x[j] - lastPoint[j]);
            size += Math.Abs(gradient[j] * x[j]);
        }

        double miss = Math.Abs(value - lastValue - (before + after) / 2);
        if (miss > Rounding * size && miss / Math.Abs((after - before) / 2) is > FaintMiss and < MostMiss and var share)
            binding.SignsOfKinks.Add(share > LeastMiss ? 1 : FaintSign, lastPoint, x);
    }
}

/// <summary>What the watches of one solve have found suspect.</summary>
internal sealed class SignsOfKinks
{
    private double[] from = [], to = [];

    public double Count { get; private set; }

    /// <summary>The two ends of the last suspect step; empty if there was none.</summary>
    public (double[] From, double[] To) LastStep => (from, to);

    public void Add(double weight, ReadOnlySpan<double> start, ReadOnlySpan<double> end)
    {
        Count += weight;
        Vec.Grow(ref from, start.Length);
        Vec.Grow(ref to, end.Length);
        start.CopyTo(from);
        end.CopyTo(to);
    }
}

internal static partial class TermCapabilities
{
    /// <summary>Whether a term, or what it is composed of, is taken for smooth only until it shows a kink.</summary>
    public static bool MayHaveKinks(this Term term) =>
        term.Is(Traits.MayHaveKinks)
        || (term is IComposite composite && (composite.Outer.MayHaveKinks() || composite.Map.MayHaveKinks));
}
