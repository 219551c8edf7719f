namespace DcOpt;

/// <summary>Draws further starts: some afresh, and the others by perturbing a good minimum.</summary>
internal static class Restarts
{
    /// <summary>One start in so many is fresh: all of its entries are drawn anew.</summary>
    private const int FreshPeriod = 4;

    /// <summary>The other starts perturb a share of the entries, drawn uniformly from this range.</summary>
    private const double LeastShare = 0.1, ShareRange = 0.5;

    /// <summary>The range of log₁₀ of how far an entry of a fresh start may move, relative to the size of x.</summary>
    private const double FreshLeastExponent = -0.3, FreshExponentRange = 1;

    /// <summary>The same for a perturbed start.</summary>
    private const double LeastExponent = -1.1, ExponentRange = 1.5;

    /// <summary>The chance that a perturbation without bounds changes the signs of a run of entries instead.</summary>
    private const double ReflectionChance = 0.4;

    /// <summary>The chance that this run goes on to the last entry.</summary>
    private const double OpenRunChance = 0.5;

    /// <summary>Bounds further apart than this many times the size of x are too wide to draw between.</summary>
    private const double WidestBounds = 1e3;

    /// <summary>The chance that a fresh start draws each entry from the range of its fellows.</summary>
    private const double RangeChance = 0.6;

    /// <summary>That range is widened by this share at each end.</summary>
    private const double RangeMargin = 0.1;

    /// <summary>The columns of a matrix have ranges of their own if it has at least so many rows.</summary>
    private const int LeastFellows = 4;

    /// <summary>The moves that may know better ways to draw than to scatter the entries.</summary>
    private static readonly Func<LocalSearch, IDrawsStarts?>[] Drawing =
        [Toggles.For, Swaps.For, Flips.For, search => Relocation.For(search, triesFlat: true)];

    /// <summary>The share of the entries that the start with this index changes; 1 if it is fresh.</summary>
    public static double ShareFor(int index, ref SplitMix random) =>
        index % FreshPeriod == 1 ? 1 : LeastShare + ShareRange * random.Next();

    public static IDrawsStarts[] MovesFor(LocalSearch search) =>
        [.. Drawing.Select(create => create(search)).OfType<IDrawsStarts>()];

    /// <summary>
    /// A start that the caller might have drawn: within the range of the entries of their own or of a minimum, or else
    /// far from one of the two.
    /// </summary>
    public static double[] Fresh(Problem problem, double[] x0, double[] minimum, ref SplitMix random)
    {
        double[] model = random.Next() < 0.5 ? x0 : minimum, x = [.. model];
        double scale = ScaleOf(x0, minimum);
        Scatter(problem, x, scale, 1, ref random);
        if (random.Next() >= RangeChance)
            return x;
        foreach (var (first, shape) in problem.Binding.Layout?.Blocks ?? [(0, problem.Binding.Shape)])
        {
            int rows = shape.Rank >= 2 && shape.Extents[0] >= LeastFellows ? shape.Extents[0] : shape.Size;
            for (int column = 0, columns = shape.Size / rows; column < columns; column++)
            {
                int[] fellows = [.. Enumerable.Range(0, rows).Select(i => first + i * columns + column)];
                if (!TryDrawInRange(problem.Simple.Box, fellows, model, x, scale, ref random))
                    TryDrawInRange(problem.Simple.Box, fellows, minimum, x, scale, ref random);
            }
        }

        return x;
    }

    /// <summary>The size of the entries of two points, or 1 if both are zero.</summary>
    public static double ScaleOf(double[] one, double[] other) =>
        Math.Max(Vec.MaxAbs(one), Vec.MaxAbs(other)) is > 0 and double size ? size : 1;

    /// <summary>
    /// Draws bounded entries afresh and moves the others by up to a few times the scale, or changes signs in a run.
    /// </summary>
    public static void Scatter(Problem problem, Span<double> x, double scale, double share, ref SplitMix random)
    {
        Limits? box = problem.Simple.Box;
        x = x[..(problem.Binding.Layout?.OwnSize ?? x.Length)];
        bool isFresh = share == 1;
        double exponent = isFresh
            ? FreshLeastExponent + FreshExponentRange * random.Next()
            : LeastExponent + ExponentRange * random.Next();
        double radius = scale * Math.Pow(10, exponent);

        // One entry always changes, so that the start is a new one.
        int chosen = (int)(random.Next() * x.Length);
        int runEnd = random.Next() < OpenRunChance ? x.Length - 1 : (int)(random.Next() * x.Length);
        if (!isFresh && box is null && random.Next() < ReflectionChance)
        {
            for (int j = Math.Min(chosen, runEnd); j <= Math.Max(chosen, runEnd); j++)
                x[j] = -x[j];
            return;
        }

        for (int j = 0; j < x.Length; j++)
        {
            if (j != chosen && random.Next() >= share)
                continue;
            var (lower, upper) = Limits.At(box, j);
            x[j] = AreNarrow(lower, upper, scale)
                ? lower + (upper - lower) * random.Next()
                : x[j] + radius * (2 * random.Next() - 1);
        }
    }

    private static bool AreNarrow(double lower, double upper, double scale) =>
        upper - lower <= WidestBounds * Math.Max(scale, 1);

    /// <summary>Draws those without narrow bounds from their range in a model; false if that is a point.</summary>
    private static bool TryDrawInRange(
        Limits? box, int[] entries, double[] model, double[] x, double scale, ref SplitMix random)
    {
        double least = entries.Min(j => model[j]), width = entries.Max(j => model[j]) - least;
        foreach (int j in width > 0 ? entries : [])
        {
            var (lower, upper) = Limits.At(box, j);
            if (!AreNarrow(lower, upper, scale))
                x[j] = least + width * ((1 + 2 * RangeMargin) * random.Next() - RangeMargin);
        }

        return width > 0;
    }
}
