namespace DcOpt;

/// <summary>
/// Compares the gradients and Jacobians of the caller's functions with differences of their values along one
/// direction. A mismatch counts only if curvature cannot explain it and it is the same at two step sizes, which noise
/// would not be.
/// </summary>
internal sealed class DerivativeCheck
{
    // Steps, as shares of the size of x. A kink shows even at the tiny one, and a curve does not.
    private const double Tiny = 1e-9, Short = 1e-4, Long = 1e-3;

    // The step that confirms a mismatch at a point nearby.
    private const double Shorter = Short / 10;

    // Where the entries of a slope cancel, it counts as at least this share of their sizes.
    private const double LeastSlopeShare = 0.1;

    // A mismatch counts above this share of the slope, and is the same if it changes by less than the next.
    private const double LeastMismatch = 1e-3, Steady = 0.1;

    // The relative rounding error allowed for in a value that fits a float, and in any other.
    private const double SingleRounding = 1e-6, DoubleRounding = 1e-12;

    // Single precision does not see a move of this share of x, and so misses the slope by at least the next share.
    private const double BelowSingle = 1e-10, Missed = 0.05;

    // A jump over such a move beyond this share of the value and its change is noise.
    private const double LoudestSingle = 1e-5;

    // The size of the entries when neither x nor the start gives one.
    private const double SizeAtOrigin = 0.01;

    private readonly Problem problem;
    private readonly double[] centre, aside, direction, point, gradient;

    public DerivativeCheck(Problem problem, ReadOnlySpan<double> x, int line = 0)
    {
        this.problem = problem;
        centre = [.. x];
        aside = new double[x.Length];
        direction = new double[x.Length];
        point = new double[x.Length];
        gradient = new double[x.Length];
        var random = new SplitMix((ulong)(13 + line));
        Probes.Displacement(x, problem.Small(x) > 0 ? problem.Small(x) : SizeAtOrigin, ref random, direction);
        for (int j = 0; j < x.Length; j++)
            direction[j] = InsideBounds(j, direction[j]);
        Vec.Step(x, 2 * Long, direction, aside);
    }

    /// <summary>Whether the fault that was found is a kink.</summary>
    public bool HasFoundKink { get; private set; }

    /// <summary>What is wrong with a function that was given as smooth, as a sentence; null if nothing is.</summary>
    public string? FindFault(ReadOnlySpan<double> multipliers)
    {
        foreach (var (name, function, isGiven) in Functions([.. multipliers]))
        {
            if (!Disagrees(function, centre, Short, Long))
                continue;

            // A wrong formula is wrong at a point nearby too, where a kink is out of reach.
            if (isGiven && Disagrees(function, aside, -Shorter, -Short))
                return WrongGradientMessage(name);
            if (Disagrees(function, centre, Tiny, Short))
            {
                HasFoundKink = true;
                return KinkMessage(name);
            }
        }

        return null;
    }

    /// <summary>The same where x is known to lie at a kink, so that only the point nearby can tell.</summary>
    public string? FindFaultBesideKink(ReadOnlySpan<double> multipliers)
    {
        foreach (var (name, function, isGiven) in Functions([.. multipliers]))
        {
            if (isGiven && Disagrees(function, aside, -Shorter, -Short) && Disagrees(function, aside, Shorter, Short))
                return WrongGradientMessage(name);
        }

        return null;
    }

    /// <summary>Whether the values of some function ignore the digits of x beyond single precision.</summary>
    public bool FindsSinglePrecision()
    {
        double[] weights = new double[problem.RowCount];
        new SplitMix(19).Fill(weights);
        foreach (var (_, function, _) in Functions(weights))
        {
            Vec.Step(aside, -Short, direction, centre);
            function.Gradient(centre, gradient);
            double coarse = CentralMismatch(function, Short), fine = CentralMismatch(function, BelowSingle);
            if (fine > Missed && coarse < fine / 2 && !IsNoisy(function))
                return true;
        }

        return false;
    }

    private static string WrongGradientMessage(string name) =>
        $"A wrong gradient is the likely cause: the derivative of {name} disagrees with its finite differences.";

    private static string KinkMessage(string name) =>
        $"There is a kink in {name} at this point. Write that part with terms, or as Convex or WeaklyConvex.";

    /// <summary>Each function of the caller's, with the rows of a map summed by these weights.</summary>
    private IEnumerable<(string Name, IObjective Function, bool IsGiven)> Functions(double[] weights)
    {
        Term[] terms = [.. problem.Smooth.Parts.Select(part => part.Term)];
        if (terms.Any(term => term.Is(Traits.CallsBack) && !term.Is(Traits.TrustedGradient)))
            yield return ("the objective", problem.Smooth, terms.Any(term => CallerInputs.Of(term).HasGivenDerivative));
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.Map.CallsBack || !coupling.Map.IsSmooth || weights.Length == 0)
                continue;
            bool isGiven = CallerInputs.Of(coupling.Map).HasGivenDerivative;
            yield return (coupling.Label, new WeightedRows(coupling, weights), isGiven);
        }
    }

    private double InsideBounds(int j, double move)
    {
        var (lower, upper) = Limits.At(problem.Simple.Box, j);
        double inward = upper - centre[j] >= centre[j] - lower ? Math.Abs(move) : -Math.Abs(move);
        foreach (double candidate in (ReadOnlySpan<double>)[move, inward])
        {
            double end = centre[j] + 2 * Long * candidate;
            if (lower <= end && end <= upper)
                return candidate;
        }

        return 0;
    }

    private double SizeOfSlope()
    {
        double size = 0;
        for (int j = 0; j < gradient.Length; j++)
            size += Math.Abs(gradient[j] * direction[j]);
        return size;
    }

    /// <summary>Whether the values jump by more than single precision could explain.</summary>
    private bool IsNoisy(IObjective function)
    {
        double value = ValueAt(function, centre, 0);
        double slope = (ValueAt(function, centre, Long) - value) / Long;
        double up = ValueAt(function, centre, BelowSingle) - value;
        double down = ValueAt(function, centre, -BelowSingle) - value;
        return Math.Abs(up) + Math.Abs(down) > LoudestSingle * (Math.Abs(value) + Math.Abs(slope));
    }

    private double CentralMismatch(IObjective function, double h)
    {
        double difference = (ValueAt(function, centre, h) - ValueAt(function, centre, -h)) / (2 * h);
        double slope = Vec.Dot(gradient, direction);
        return Math.Abs(difference - slope) / Math.Max(Math.Abs(slope), LeastSlopeShare * SizeOfSlope());
    }

    private bool Disagrees(IObjective function, double[] x, double h, double otherH)
    {
        double value = function.Gradient(x, gradient);
        var (mismatch, excuse) = Compare(function, x, value, h);
        return Math.Abs(mismatch) > excuse + LeastMismatch * SizeOfSlope()
            && Math.Abs(Compare(function, x, value, otherH).Mismatch - mismatch) < Steady * Math.Abs(mismatch);
    }

    /// <summary>A one-sided second-order difference less the slope, and what curvature and rounding explain.</summary>
    private (double Mismatch, double Excuse) Compare(IObjective function, double[] x, double value, double h)
    {
        double near = ValueAt(function, x, h) - value, far = ValueAt(function, x, 2 * h) - value;
        double rounding = ((float)value == value ? SingleRounding : DoubleRounding) * Math.Abs(value);
        double mismatch = (4 * near - far) / (2 * h) - Vec.Dot(gradient, direction);
        return (mismatch, (2 * Math.Abs(far - 2 * near) + rounding) / Math.Abs(h));
    }

    private double ValueAt(IObjective function, double[] x, double h)
    {
        Vec.Step(x, h, direction, point);
        problem.Simple.Box?.Clip(point, point);
        return function.Value(point);
    }
}
