namespace DcOpt;

/// <summary>
/// Runs an engine in variables of like units. Engines measure steps and residuals by norms over all entries, which
/// serves only when the entries are comparable. The units are measured at the start, now and then, and after a failure;
/// while they do not differ much the engine runs on the problem as written.
/// </summary>
/// <param name="problem">A problem that <see cref="InUnits.Allows"/>.</param>
/// <param name="create">Makes the engine for the problem in some units.</param>
internal sealed class Rescaled(Problem problem, Func<Problem, Method> create) : Delegating(problem.Size)
{
    // New units are worth a new engine once they differ from those in use by this factor, between two entries.
    private const double Disparity = 5e3, DisparityAfterFailure = 30;

    private const int MaxChanges = 6;

    // The first step at which the units are measured again. A step of multipliers is a whole solve.
    private const int FirstOuterCheck = 16, FirstCheck = 256;

    private Method? engine;
    private NaturalUnits? natural;
    private double[] units = [], scratch = [], start = [];
    private int steps, changes;

    protected override Method Active => engine ??= create(problem);

    private bool IsScaled => units.Length > 0;

    /// <summary>Whether the entries have such different units at this start that an engine would need new ones.</summary>
    public static bool IsNeeded(Problem problem, ReadOnlySpan<double> x0, bool hasOtherRows)
    {
        double[] x = [.. x0];
        problem.Simple.Enter(x);
        var natural = new NaturalUnits(problem);
        if (!natural.TryMeasure(x) || !(Spread(natural.Units, [], out _) > Disparity))
            return false;
        return hasOtherRows || natural.SureDisparity(x, Vec.Filled(x.Length, 1)) > DisparityAfterFailure;
    }

    public override ReadOnlySpan<double> Aggregate(out double error)
    {
        ReadOnlySpan<double> aggregate = Active.Aggregate(out error);
        if (!IsScaled || aggregate.IsEmpty)
            return aggregate;
        System.Numerics.Tensors.TensorPrimitives.Divide(aggregate, units, scratch);
        return scratch;
    }

    public override bool TryEscape(Span<double> better)
    {
        bool isFound = Active.TryEscape(better);
        if (isFound && IsScaled)
            Vec.Multiply(better, units, better);
        return isFound;
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        Vec.Grow(ref start, x0.Length);
        x0.CopyTo(start);
        (steps, changes) = (0, 0);

        // Quasi-Newton steps find mild differences by themselves, and for them a measurement is dear.
        bool measuresFirst = problem.Couplings.Length > 0 || !problem.Opaque.IsEmpty;
        if (!measuresFirst || !TryChangeUnits(Disparity, []))
            StartActive();
    }

    public override Progress Step()
    {
        bool isDue = steps >= (problem.Couplings.Length > 0 ? FirstOuterCheck : FirstCheck) && int.IsPow2(steps);
        if (isDue)
            TryChangeUnits(Disparity, Multipliers);
        steps++;
        Progress progress = StepActive();
        Follow(Active);
        if (IsScaled)
            Vec.Multiply(X, units, X);
        bool hasFailed = progress is Progress.Infeasible or Progress.NonFinite;
        return hasFailed && (TryAsWritten() || TryChangeUnits(Disparity, [])) ? Progress.Moved : progress;
    }

    public override bool TryRecover() =>
        Active.TryRecover() || TryChangeUnits(DisparityAfterFailure, []) || TryAsWritten();

    /// <summary>The units are local and may have misled, so a failure in them is checked without them.</summary>
    private bool TryAsWritten()
    {
        if (!IsScaled)
            return false;
        (units, engine, changes) = ([], null, MaxChanges);
        start.CopyTo(X, 0);
        Target = double.PositiveInfinity;
        StartActive();
        return true;
    }

    private void StartActive()
    {
        if (IsScaled)
            System.Numerics.Tensors.TensorPrimitives.Divide<double>(X, units, scratch);
        Active.Target = Target;
        Active.Start(IsScaled ? scratch : X);
        Target = Active.Target;
    }

    private bool TryChangeUnits(double disparity, ReadOnlySpan<double> multipliers)
    {
        natural ??= new(problem);
        if (changes >= MaxChanges || !natural.TryMeasure(X) || !(Spread(natural.Units, units, out double typical) > disparity))
            return false;
        if (disparity > DisparityAfterFailure && !(natural.SureDisparity(X, IsScaled ? units : Vec.Filled(X.Length, 1)) > disparity))
            return false;
        changes++;
        units = [.. natural.Units.Select((unit, j) => PowerOfTwo(unit > 0 ? unit : typical * (IsScaled ? units[j] : 1)))];
        Vec.Grow(ref scratch, X.Length);
        System.Numerics.Tensors.TensorPrimitives.Divide<double>(X, units, scratch);
        engine = create(InUnits.Rewrite(problem, units, scratch));
        Target = double.PositiveInfinity;
        StartActive();
        if (!multipliers.IsEmpty)
            engine.WarmStart(multipliers);
        return true;
    }

    private static double PowerOfTwo(double value) => Math.ScaleB(1, Math.ILogB(value));

    /// <summary>The largest over the least ratio of a new unit to the one in use, and their geometric mean.</summary>
    private static double Spread(ReadOnlySpan<double> measured, ReadOnlySpan<double> inUse, out double typical)
    {
        double least = double.PositiveInfinity, most = 0;
        for (int j = 0; j < measured.Length; j++)
        {
            if (measured[j] == 0)
                continue;
            double ratio = measured[j] / (inUse.IsEmpty ? 1 : inUse[j]);
            (least, most) = (Math.Min(least, ratio), Math.Max(most, ratio));
        }

        typical = Math.Sqrt(least) * Math.Sqrt(most);
        return most / least;
    }
}
