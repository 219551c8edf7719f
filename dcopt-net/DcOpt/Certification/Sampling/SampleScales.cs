namespace DcOpt;

/// <summary>
/// What a certificate from sampled gradients is measured against. At a kink the change of a gradient says nothing of
/// curvature, so these scales come from values alone. docs/results.md gives the argument for the shares.
/// </summary>
internal sealed class SampleScales(Problem problem)
{
    // The objective is probed at this share of the lengths, in so many pairs of opposite directions.
    private const double ProbeShare = 1e-2;
    private const int ProbePairs = 2;

    // The size that stands in for an entry near zero, when neither x nor the start gives one.
    private const double FloorAtOrigin = 0.01;

    // Samples lie within this many tolerances of the lengths, and within these limits.
    private const double Radii = 1000, LeastRadius = 1e-5, MostRadius = 1e-3;

    // The share of the tolerance for the error of the linearisations.
    private const double ErrorShare = 0.1;

    // The rounding of such an error, as a share of the value and of its change: in double and in single precision.
    private const double DoubleRounding = 1e-14, SingleRounding = 1e-6;

    // The least relative tolerance that differences across kinks can meet.
    private const double LeastForDifferences = 1e-4;

    // When rounding has stopped the method, it and the objective that counts as zero may be this much larger.
    private const double Lenience = 100;

    private readonly double[] point = new double[problem.Size], moves = new double[problem.Size];

    // The change of the objective when every entry moves by the floor.
    private double changeAtFloor;

    public Tolerance Tolerance { get; private set; }

    /// <summary>Whether the method has shown that rounding keeps it from doing better.</summary>
    public bool IsLenient { get; set; }

    /// <summary>Whether some gradient comes from finite differences.</summary>
    public bool HasDifferences { get; } = problem.ListInputs().HasDifferences;

    /// <summary>|xⱼ|, or a small size near zero.</summary>
    public double[] Lengths { get; } = new double[problem.Size];

    /// <summary>The size that stands in for an entry near zero.</summary>
    public double Floor { get; private set; }

    /// <summary>How much the objective changes when x changes by its own size; 1 if it is constant.</summary>
    public double Change { get; private set; }

    /// <summary>How far a sample may lie from x, as a share of the lengths.</summary>
    public double Radius => Math.Clamp(Radii * Tolerance.Relative, LeastRadius, MostRadius);

    private double Leeway => IsLenient ? Lenience : 1;

    /// <summary>Below this the objective counts as zero, where no accuracy relative to it can be asked for.</summary>
    private double Vanishing => Leeway * Tolerance.GapShare * Tolerance.Relative * changeAtFloor;

    /// <summary>x must lie within the bounds.</summary>
    public void Measure(ReadOnlySpan<double> x, double objective, Limits? bounds, Tolerance tolerance)
    {
        double least = HasDifferences ? LeastForDifferences : 0;
        Tolerance = tolerance with { Relative = Math.Max(tolerance.Relative, least) };
        Floor = problem.Small(x) > 0 ? problem.Small(x) : FloorAtOrigin;
        Lengths.AsSpan().Fill(Floor);
        Vec.RaiseToMagnitudes(x, Lengths);
        Vec.Scale(ProbeShare, Lengths, moves);
        Change = ChangeOver(x, objective, bounds) / ProbeShare;
        moves.AsSpan().Fill(Floor);
        changeAtFloor = ChangeOver(x, objective, bounds);
        if (Change == 0)
            Change = changeAtFloor > 0 ? changeAtFloor : 1;
    }

    /// <summary>How far a value near this one may be off through rounding alone.</summary>
    public double Rounding(double objective) =>
        (Tolerance.IsSingle ? SingleRounding : DoubleRounding) * (Math.Abs(objective) + Change);

    /// <summary>The error that the linearisations may have on average.</summary>
    public double AllowedError(double objective)
    {
        double relative = ErrorShare * Tolerance.Relative * Math.Min(Math.Abs(objective), Change);
        double least = Math.Max(Leeway * Rounding(objective), Vanishing - Math.Abs(objective));
        return Tolerance.Absolute ?? Math.Max(relative, least);
    }

    /// <summary>What the residual of an entry, times its length, is measured against.</summary>
    public double Worth(double objective)
    {
        double least = Tolerance.MostTightening * (Math.Abs(objective) <= Vanishing ? Leeway : 1);
        return Math.Clamp(Math.Abs(objective), (HasDifferences || Tolerance.IsSingle ? 1 : least) * Change, Change);
    }

    /// <summary>The largest entry of a − b, as a share of its length.</summary>
    public double Distance(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double distance = 0;
        for (int j = 0; j < a.Length; j++)
            distance = double.MaxNative(distance, Math.Abs(a[j] - b[j]) / Lengths[j]);
        return distance;
    }

    /// <summary>Of two opposite moves the smaller change counts, since the other may have met a wall.</summary>
    private double ChangeOver(ReadOnlySpan<double> x, double objective, Limits? bounds)
    {
        double both = 0, either = 0;
        for (int pair = 0; pair < ProbePairs; pair++)
        {
            double up = Math.Abs(ValueAt(x, pair, 1, bounds) - objective);
            double down = Math.Abs(ValueAt(x, pair, -1, bounds) - objective);
            (up, down) = (double.IsFinite(up) ? up : 0, double.IsFinite(down) ? down : 0);
            both = Math.Max(both, Math.Min(up, down));
            either = Math.Max(either, Math.Max(up, down));
        }

        return both > 0 ? both : either;
    }

    private double ValueAt(ReadOnlySpan<double> x, int pair, double sign, Limits? bounds)
    {
        var random = new SplitMix((ulong)(31 + pair));
        for (int j = 0; j < x.Length; j++)
            point[j] = Probes.MoveInside(bounds, j, x[j], sign * moves[j] * Probes.RandomFactor(ref random));
        return problem.Objective(point);
    }
}
