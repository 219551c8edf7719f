namespace DcOpt;

/// <summary>
/// The DC algorithm (Pham Dinh and Le Thi 1997) as the first stage of a solve: g is linearised, and an engine solves
/// the convex rest, so that each step descends. From zero the first step solves the convex part. An engine that
/// linearises g anew in each of its own steps follows whichever entries grow first, and may end in a far worse minimum.
/// </summary>
internal sealed class DcSteps : Method
{
    // The first solve aims at a share of the slopes that grows as the square of the work of an evaluation, from the
    // least to the most, which it reaches at this work. Rough solves save time, and exact ones recover a little more.
    private const double LeastShare = 1e-6, MostShare = 1e-2, DearWork = 2e6;

    // The share for a solve that only gives a descent method its start.
    private const double StartShare = 0.1;

    // Later solves aim at this share of the last residual, but at no more than that share of what a certificate needs.
    private const double ShareOfResidual = 1e-3, ShareOfWanted = 0.3;

    // After so many steps, one is slow if it gains less than that share and shrinks the change of slope to no less.
    private const int PatientSteps = 10;
    private const double LeastGain = 1e-4, SlowShare = 0.3;

    private const int MaxSteps = 50, MaxInnerSteps = 200;

    private readonly Problem problem, convex;
    private readonly ProximalTerm linearisation;
    private readonly Method engine;
    private readonly double[] slope, multipliers;
    private double accuracy, lastChange;
    private int steps;
    private bool isSpent, isOver;

    /// <param name="problem">The problem, with all that is concave in g.</param>
    /// <param name="create">Makes the engine for the convex part.</param>
    public DcSteps(Problem problem, Func<Problem, Method> create)
        : base(problem.Size)
    {
        this.problem = problem;
        linearisation = new(problem.Size);
        convex = problem.With(linearisation, keepSubtracted: false);
        engine = create(convex);
        slope = new double[problem.Size];
        multipliers = new double[problem.RowCount];
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => isOver;

    /// <summary>Without couplings every engine descends, so it needs only a rough first step to start from.</summary>
    private bool IsOnlyStart => problem.Couplings.Length == 0;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        steps = 0;
        isSpent = false;
        lastChange = double.PositiveInfinity;
        Linearise();
        double scale = Math.Max(Vec.MaxAbs(linearisation.Slope), problem.Simple.TypicalSlope(1));
        if (scale == 0)
        {
            convex.Gradient(X, slope);
            scale = problem.Couplings.Aggregate(Vec.MaxAbs(slope), (most, coupling) => Math.Max(most, coupling.Slope));
        }

        double share = Math.Clamp(MostShare * Math.Pow(problem.Work / DearWork, 2), LeastShare, MostShare);
        accuracy = (IsOnlyStart ? StartShare : share) * scale;
        isOver = !(accuracy > 0 && double.IsFinite(accuracy));
    }

    public override Progress Step()
    {
        Progress inner = Progress.Stalled;
        if (!isSpent)
        {
            engine.Start(X);
            inner = engine.Run(accuracy, MaxInnerSteps);
        }

        // The next engine gives the verdict on a failure, since the convex part alone may be unbounded.
        double value = isSpent || Subproblem.HasFailed(inner) ? double.NaN : problem.Objective(engine.X);
        isOver = IsOnlyStart || !double.IsFinite(value);
        if (!double.IsFinite(value))
            return Progress.Moved;

        bool hasGained = !(Value - value <= LeastGain * Math.Abs(value));
        Value = value;
        engine.X.CopyTo(X, 0);
        engine.Multipliers.CopyTo(multipliers);
        double change = Linearise();
        Residual = change + engine.Residual;
        accuracy = Math.Min(accuracy, ShareOfResidual * Residual);
        bool isSlow = ++steps >= PatientSteps && !hasGained && !(change < SlowShare * lastChange);
        isSpent = isSlow || steps == MaxSteps || inner != Progress.Settled;
        lastChange = change;

        // A step costs far more than a certificate.
        return IsOnlyStart ? Progress.Moved : Progress.Settled;
    }

    public override void Tighten(in Certificate certificate)
    {
        if (certificate.IsFinite)
            accuracy = Math.Max(accuracy, ShareOfWanted * engine.Residual / certificate.Excess);
    }

    /// <summary>Returns the largest change of the slope.</summary>
    private double Linearise()
    {
        problem.Subtracted.Gradient(X, slope);
        Vec.Scale(-1, slope);
        double change = Vec.MaxDistance(slope, linearisation.Slope);
        slope.CopyTo(linearisation.Slope, 0);
        X.CopyTo(linearisation.Centre, 0);
        return change;
    }
}
