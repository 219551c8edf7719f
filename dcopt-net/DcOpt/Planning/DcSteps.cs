namespace DcOpt;

/// <summary>
/// The DC algorithm (Pham Dinh and Le Thi 1997) as the first stage of a solve: g is linearised, and an engine solves the
/// convex rest roughly. From zero the first step thus solves the convex part. An engine that linearises g anew in each
/// of its own steps follows whichever entries happen to grow first, and may end in a far worse minimum.
/// </summary>
internal sealed class DcSteps : Method
{
    static double T(string n, double d) => Environment.GetEnvironmentVariable(n) is { } v ? double.Parse(v) : d;
    private static readonly int MaxSteps = (int)T("MS", 20), MaxInnerSteps = (int)T("MI", 200);
    private static readonly double Accuracy = T("AC", 1e-3), LeastGain = T("LG", 1e-3), LeastChange = T("LC", 1e-2);
    public static readonly double Firm = T("FP", 100);

    private readonly Problem problem, convex;
    private readonly ProximalTerm linearisation;
    private readonly Method engine;
    private readonly double[] slope, multipliers;
    private double accuracy, lastChange, lastError;
    private int steps;
    private bool isOver, isSpent;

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

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        steps = 0;
        isSpent = false;
        lastChange = double.PositiveInfinity;
        Linearise();
        convex.Gradient(X, slope);
        double typical = Math.Max(Vec.MaxAbs(linearisation.Slope), problem.Simple.TypicalSlope(1));
        accuracy = (problem.Couplings.Length == 0 ? T("UA", 1e-2) : Accuracy) * (typical > 0 ? typical : Vec.MaxAbs(slope));
        isOver = !double.IsFinite(accuracy);
    }

    public override Progress Step()
    {
        isOver = isSpent;
        if (isOver)
            return Progress.Moved;
        engine.Start(X);
        Progress inner = engine.Run(accuracy, MaxInnerSteps);
        double value = Subproblem.HasFailed(inner) ? double.NaN : problem.Objective(engine.X);
        isOver = !double.IsFinite(value);
        if (isOver)
            return Progress.Moved;

        bool hasGained = !(Value - value <= LeastGain * Math.Abs(value));
        Value = value;
        engine.X.CopyTo(X, 0);
        engine.Multipliers.CopyTo(multipliers);
        double change = Linearise();
        Residual = change + engine.Residual;
        bool isSlow = !hasGained && change > T("SL", 0.3) * lastChange && change > lastError + engine.Residual;
        lastError = engine.Residual;
        if (T("DBG", 0) > 0) Console.WriteLine($"dc {SolveScope.Seconds:F3} {inner} {value} change {change:G2} res {engine.Residual:G2} slow {isSlow} {engine.Stage}");
        lastChange = change;
        accuracy = Math.Min(accuracy, T("SH", 1e-3) * Residual);
        isSpent = isSlow || ++steps == MaxSteps || inner != Progress.Settled;
        isOver = problem.Couplings.Length == 0;
        return problem.Couplings.Length == 0 ? Progress.Moved : Progress.Settled;
    }

    public override void Tighten(in Certificate certificate)
    {
        base.Tighten(certificate);
        accuracy = Math.Max(accuracy, T("TS", 0.3) * Residual / certificate.Excess);
        Target = double.PositiveInfinity;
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
