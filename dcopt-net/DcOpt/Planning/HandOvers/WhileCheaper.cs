namespace DcOpt;

/// <summary>
/// Where the second method is sure but dear, the first runs until it has spent a share of that cost. An easy problem
/// is then solved without it, and a hard one loses only that share.
/// </summary>
/// <param name="dear">The second method.</param>
/// <param name="binding">Where the first one's gradients are counted.</param>
internal sealed class WhileCheaper(Method dear, Binding binding) : HandOver
{
    private const double Share = 0.1;

    // Fewer evaluations than this would finish no solve.
    private const double LeastBudget = 300;

    // A step of multipliers, which always settles, may need few gradients that are counted.
    private const int MaxSteps = 30;

    private double limit;
    private int steps;

    public override bool BeginsWithFirst(ReadOnlySpan<double> x0)
    {
        double share = Share * dear.PlannedEvaluations;
        double budget = (dear as IGrantsHeadStart)?.HeadStart(x0) ?? (share > LeastBudget ? share : 0);
        (limit, steps) = (binding.Gradients + budget, 0);
        return budget > 0;
    }

    public override bool IsDue(Progress progress) => double.IsFinite(limit) && progress switch
    {
        Progress.Stalled => true,
        Progress.Moved => binding.Gradients > limit,
        Progress.Settled => binding.Gradients > limit || ++steps > MaxSteps,
        _ => false,
    };
}
