namespace DcOpt;

/// <summary>Measures the curvature of a function near a point, to give steps the problem's own scale.</summary>
internal sealed class Probes(int size, Limits? box)
{
    // A probe moves x by this share of its size, and by that share of the move again while values are not finite.
    private const double Fraction = 1e-4, LeastFraction = 1e-20;

    // A gradient that grows by this factor may have met an exponential wall, which a shorter probe then shows.
    private const double WallFactor = 100;

    // Curvature below this share of gradient/size is taken for none.
    private const double LeastCurvature = 1e-8;

    // Up to so many random sums need no extra sample.
    private const double FewSums = 1000;

    private const int DirectionSeed = 8;

    private readonly double[] point = new double[size], direction = new double[size], slope = new double[size];

    /// <summary>A random sign times a number between ½ and 1.</summary>
    public static double RandomFactor(ref SplitMix random)
    {
        double draw = random.Next() - 0.5;
        return draw + Math.CopySign(0.5, draw);
    }

    /// <summary>
    /// Among many sums with random signs some nearly cancel by chance. Each further sample makes that about ten times
    /// rarer, so this many more keep the worst of a long vector as good as the worst of a short one.
    /// </summary>
    public static int ExtraSamples(int sums) => sums > FewSums ? (int)Math.Ceiling(Math.Log10(sums / FewSums)) : 0;

    /// <summary>A random move of each entry by about its own size.</summary>
    public static void Displacement(ReadOnlySpan<double> x, double small, ref SplitMix random, Span<double> result)
    {
        for (int j = 0; j < x.Length; j++)
            result[j] = RandomFactor(ref random) * Math.Max(Math.Abs(x[j]), small);
    }

    /// <summary>x + move, or x − move if only that stays within the bounds.</summary>
    public static double MoveInside(Limits? box, int j, double x, double move) =>
        Limits.Clip(box, j, x + move) == x + move ? x + move : Limits.Clip(box, j, x - move);

    /// <summary>The change of the gradient for each unit of a short move against it; 0 if none shows.</summary>
    public double Curvature(IObjective objective, ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        double scale = Vec.MaxAbs(x) > 0 ? Vec.MaxAbs(x) : 1;
        double steepness = Vec.MaxAbs(gradient);
        if (steepness > 0)
            Vec.Scale(-1 / steepness, gradient, direction);
        else
            new SplitMix(DirectionSeed).Fill(direction);
        double curvature = 0;
        for (double fraction = Fraction; fraction > LeastFraction; fraction *= Fraction)
        {
            if (!TryAt(objective, x, fraction * scale))
                continue;
            Vec.Subtract(slope, gradient, slope);
            Vec.Subtract(point, x, point);
            double secant = Vec.Norm(point) > 0 ? Vec.Norm(slope) / Vec.Norm(point) : 0;
            if (curvature > 0 && !(secant > 0 && WallFactor * secant < curvature))
                break;
            curvature = secant;
            if (!(Vec.MaxAbs(slope) > WallFactor * steepness))
                break;
        }

        return curvature;
    }

    /// <summary>
    /// A first Lipschitz constant for backtracking to correct. Without curvature it makes a step of the size of x.
    /// </summary>
    public double FirstLipschitz(IObjective objective, ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        double curvature = Curvature(objective, x, gradient);
        double flat = Vec.MaxAbs(gradient) / Math.Max(Vec.MaxAbs(x), 1);
        if (curvature > LeastCurvature * flat)
            return curvature;
        return flat > 0 ? flat : 1;
    }

    private bool TryAt(IObjective objective, ReadOnlySpan<double> x, double length)
    {
        for (int j = 0; j < x.Length; j++)
            point[j] = MoveInside(box, j, x[j], length * direction[j]);
        return double.IsFinite(objective.Gradient(point, slope)) && Vec.IsFinite(slope);
    }
}
