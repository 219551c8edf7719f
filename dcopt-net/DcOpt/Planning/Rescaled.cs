using System.Numerics.Tensors;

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

    // One step size serves the proxes of all parts of x, so there a far smaller factor is worth removing at the start.
    private const double DisparityOfParts = 8;

    private const int MaxChanges = 6;

    // The first step at which the units are measured again. A step of multipliers is a whole solve.
    private const int FirstOuterCheck = 16, FirstInnerCheck = 256;

    // A run this many times longer than that is in trouble, and changes units on a disparity that may be chance.
    private const int LongRun = 4;

    private Method? engine;
    private NaturalUnits? natural;

    // The units are empty while the engine runs on the problem as written.
    private double[] units = [], scaled = [], start = [];
    private int steps, changes;

    protected override Method Active => engine ??= create(problem);

    private bool IsScaled => units.Length > 0;

    private int FirstCheck => problem.Couplings.Length > 0 ? FirstOuterCheck : FirstInnerCheck;

    /// <summary>Whether the entries differ so much in their units at this start that a projection would fail.</summary>
    /// <param name="problem">The problem with rows in place of that projection.</param>
    /// <param name="x0">The start.</param>
    /// <param name="hasOtherRows">Whether it needs multipliers anyway, so that more rows cost little.</param>
    public static bool IsNeeded(Problem problem, ReadOnlySpan<double> x0, bool hasOtherRows)
    {
        double[] x = [.. x0];
        problem.Simple.Enter(x);
        var natural = new NaturalUnits(problem);
        if (!natural.TryMeasure(x) || !(natural.Spread([], out _) > Disparity))
            return false;
        return hasOtherRows || natural.SureDisparity(x, []) > DisparityAfterFailure;
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        Vec.Grow(ref start, x0.Length);
        x0.CopyTo(start);
        (steps, changes) = (0, 0);

        // Quasi-Newton steps find mild differences by themselves, and for them a measurement is dear.
        bool hasParts = problem.Simple.Parts.Count > 0;
        bool measuresFirst = problem.Couplings.Length > 0 || !problem.Opaque.IsEmpty || hasParts;
        double disparity = hasParts && problem.Couplings.Length == 0 ? DisparityOfParts : Disparity;
        if (!measuresFirst || !TryChangeUnits(disparity, mustBeSure: true, []))
            StartActive();
    }

    public override Progress Step()
    {
        if (steps >= FirstCheck && int.IsPow2(steps))
            TryChangeUnits(Disparity, mustBeSure: steps < LongRun * FirstCheck, Multipliers);
        steps++;
        Progress progress = StepActive();
        Follow(Active);
        if (IsScaled)
            Vec.Multiply(X, units, X);
        bool hasFailed = progress is Progress.Infeasible or Progress.NonFinite;
        bool triesAgain = hasFailed && (TryAsWritten() || TryChangeUnits(Disparity, mustBeSure: true, []));
        return triesAgain ? Progress.Moved : progress;
    }

    public override bool TryRecover() =>
        Active.TryRecover() || TryChangeUnits(DisparityAfterFailure, mustBeSure: false, []) || TryAsWritten();

    public override ReadOnlySpan<double> Aggregate(out double error)
    {
        ReadOnlySpan<double> aggregate = Active.Aggregate(out error);
        if (!IsScaled || aggregate.IsEmpty)
            return aggregate;
        TensorPrimitives.Divide(aggregate, units, scaled);
        return scaled;
    }

    public override bool TryEscape(Span<double> better)
    {
        bool isFound = Active.TryEscape(better);
        if (isFound && IsScaled)
            Vec.Multiply(better, units, better);
        return isFound;
    }

    /// <summary>The units are local and may have misled, so a failure in them is checked without them.</summary>
    private bool TryAsWritten()
    {
        if (!IsScaled)
            return false;
        units = [];
        engine = null;
        changes = MaxChanges;
        start.CopyTo(X, 0);
        Target = double.PositiveInfinity;
        StartActive();
        return true;
    }

    private bool TryChangeUnits(double disparity, bool mustBeSure, ReadOnlySpan<double> multipliers)
    {
        natural ??= new(problem);
        if (changes >= MaxChanges || !natural.TryMeasure(X) || !(natural.Spread(units, out double typical) > disparity))
            return false;
        if (mustBeSure && !(natural.SureDisparity(X, units) > disparity))
            return false;
        changes++;
        units = RoundedUnits(natural.Units, typical);
        engine = create(InUnits.Rewrite(problem, units, InUnitsOfEngine()));
        Target = double.PositiveInfinity;
        StartActive();
        if (!multipliers.IsEmpty)
            engine.WarmStart(multipliers);
        return true;
    }

    /// <summary>Powers of two, which round nothing. An entry without a unit changes as the others do.</summary>
    private double[] RoundedUnits(double[] measured, double typicalChange)
    {
        double[] rounded = new double[measured.Length];
        for (int j = 0; j < rounded.Length; j++)
        {
            double unit = measured[j] > 0 ? measured[j] : typicalChange * (IsScaled ? units[j] : 1);
            rounded[j] = Math.ScaleB(1, Math.ILogB(unit));
        }

        return rounded;
    }

    private double[] InUnitsOfEngine()
    {
        if (!IsScaled)
            return X;
        Vec.Grow(ref scaled, X.Length);
        TensorPrimitives.Divide<double>(X, units, scaled);
        return scaled;
    }

    private void StartActive()
    {
        Active.Target = Target;
        Active.Start(InUnitsOfEngine());
        Target = Active.Target;
    }
}
