namespace DcOpt;

/// <summary>
/// Tells from values alone whether a function that was taken for smooth has a kink near x. It halves a segment again
/// and again, and keeps the part that bends most. The change of slope over it then halves too if the function is
/// smooth, doubles if it is noisy, and stays if there is a kink.
/// </summary>
internal sealed class KinkTest(Problem problem)
{
    // The first half-length of the segment, as a share of the size of x, and the most halvings.
    private const double FirstShare = 1e-3;
    private const int MaxHalvings = 22;

    // At a kink the change of slope stays within this factor over so many halvings.
    private const double Steady = 3;
    private const int SteadyHalvings = 6;

    // The function is smooth once that change has fallen by this factor.
    private const double SmoothFall = 1e4;

    // A second difference is sound above this share of the values: in double, and in single precision.
    private const double DoubleRounding = 1e-13, SingleRounding = 1e-6;

    // The size of the entries when neither x nor the start gives one.
    private const double SizeAtOrigin = 0.01;

    private readonly double[] direction = new double[problem.Size], point = new double[problem.Size];
    private readonly double[] bends = new double[MaxHalvings + 1];
    private SplitMix random = new(35);

    /// <summary>Whether any function of the problem is one that may have kinks.</summary>
    public static bool Applies(Problem problem) =>
        problem.Smooth.MayHaveKinks || Array.Exists(problem.Couplings, coupling => coupling.Map.MayHaveKinks);

    /// <summary>x must lie within the bounds. Each call looks along another line.</summary>
    public bool FindsKink(double[] x)
    {
        Probes.Displacement(x, Small(x), ref random, direction);
        return FindsKinkAlongDirection(x);
    }

    /// <summary>Looks along the line through two points, which are near each other and within the bounds.</summary>
    public bool FindsKink(double[] from, double[] to)
    {
        Vec.Subtract(to, from, direction);
        Vec.Scale(Math.Max(Vec.MaxAbs(to), Small(to)) / Vec.MaxAbs(direction), direction);
        return FindsKinkAlongDirection([.. to]);
    }

    private double Small(double[] x) => problem.Small(x) > 0 ? problem.Small(x) : SizeAtOrigin;

    private bool FindsKinkAlongDirection(double[] x)
    {
        for (int j = 0; j < x.Length; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            double room = Math.Min(x[j] - lower, upper - x[j]) / FirstShare;
            direction[j] = Vec.Clip(direction[j], -room, room);
        }

        if (problem.Smooth.MayHaveKinks && HasKink(problem.Smooth, x))
            return true;
        double[] weights = new double[problem.RowCount];
        random.Fill(weights);
        return problem.Couplings.Any(each => each.Map.MayHaveKinks && HasKink(new WeightedRows(each, weights), x));
    }

    private bool HasKink(IObjective function, double[] x)
    {
        double middle = 0, h = FirstShare;
        var (left, centre, right) = (ValueAt(function, x, -h), ValueAt(function, x, 0), ValueAt(function, x, h));
        bool isSingle = (float)left == left && (float)right == right;
        double size = Math.Abs(centre) + (Math.Abs(left - centre) + Math.Abs(right - centre)) / h;
        double rounding = (isSingle ? SingleRounding : DoubleRounding) * size, largest = 0;
        int levels = 0;
        while (levels <= MaxHalvings && Math.Abs(left - 2 * centre + right) is var bend && bend > rounding)
        {
            bends[levels++] = bend / h;
            largest = Math.Max(largest, bend / h);
            if (SmoothFall * bend / h < largest)
                return false;
            h /= 2;
            double before = ValueAt(function, x, middle - h), after = ValueAt(function, x, middle + h);
            double ofLeft = Math.Abs(left - 2 * before + centre), ofRight = Math.Abs(centre - 2 * after + right);
            if (Math.Abs(before - 2 * centre + after) >= Math.Max(ofLeft, ofRight))
                (left, right) = (before, after);
            else if (ofLeft > ofRight)
                (middle, centre, right) = (middle - h, before, centre);
            else
                (middle, left, centre) = (middle + h, centre, after);
        }

        return levels > SteadyHalvings
            && bends[levels - 1] / bends[levels - 1 - SteadyHalvings] is > 1 / Steady and < Steady;
    }

    private double ValueAt(IObjective function, double[] x, double share)
    {
        Vec.Step(x, share, direction, point);
        problem.Simple.Box?.Clip(point, point);
        return function.Value(point);
    }
}
