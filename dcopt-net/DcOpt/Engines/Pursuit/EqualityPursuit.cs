namespace DcOpt;

/// <summary>
/// Basis pursuit, Ax = b, by the method of multipliers, which for the ℓ1 norm ends after finitely many solves (Yin,
/// Osher, Goldfarb and Darbon 2008).
/// </summary>
internal sealed class EqualityPursuit(Problem problem, Request request, Func<Problem, Method> createSolver)
    : Pursuit(problem, request, createSolver, evensRows: true)
{
    static double T(string n, double d) => Environment.GetEnvironmentVariable(n) is { } v ? double.Parse(v) : d;
    // The penalty grows unless the gap has fallen to this share.
    private static readonly double RequiredDecrease = T("RD", 0.05), Growth = T("GR", 10), MaxStiffness = T("MX", 1e5);

    // A subproblem like the last starts with at most this, which only the last digits needed.
    private static readonly double MaxCarriedOver = T("CO", 10);

    protected override bool ShiftsSolves => true;

    public static Assessment Assess(Structure structure) => Assess(
        structure, rows => rows is { IsBox: true, Outer.Box: { } box } && Vec.Identical(box.Lower, box.Upper));

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        Stiffness = Math.Min(Stiffness, MaxCarriedOver);
    }

    protected override double Adapt(double misfit, double lastGap)
    {
        double gap = misfit / TargetSize;
        if (gap > RequiredDecrease * lastGap || (double.IsInfinity(lastGap) && T("G1", 0) > 0))
            Stiffness = Math.Min(Growth * Stiffness, MaxStiffness);
        return gap;
    }
}
