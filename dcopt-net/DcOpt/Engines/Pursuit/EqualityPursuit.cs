namespace DcOpt;

/// <summary>
/// Basis pursuit, Ax = b, by the method of multipliers, which for the ℓ1 norm ends after finitely many solves (Yin,
/// Osher, Goldfarb and Darbon 2008).
/// </summary>
internal sealed class EqualityPursuit(Problem problem, Request request, Func<Problem, Method> createSolver)
    : Pursuit(problem, request, createSolver, evensRows: true)
{
    // The penalty grows unless the gap has fallen to this share.
    private const double RequiredDecrease = 0.05, Growth = 10;

    // A projection costs the same at any stiffness, and at this one a step or two are enough.
    private const double ProjectedStiffness = 1e7;

    // A subproblem like the last starts with at most this, which only the last digits needed.
    private const double MaxCarriedOver = 10;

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
        if (gap > RequiredDecrease * lastGap)
            Stiffness *= Growth;
        if (Stiffness > GramStiffness)
            Stiffness = CanProject ? ProjectedStiffness : GramStiffness;
        return gap;
    }
}
