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

    // The second method, until it has been asked for its extension.
    private IGrantsHeadStart? unasked;
    private double limit;
    private int steps;

    private double Spent => binding.Gradients + (dear is IGrantsHeadStart ? binding.HiddenWork : 0);

    public override bool BeginsWithFirst(ReadOnlySpan<double> x0)
    {
        unasked = dear as IGrantsHeadStart;
        double share = Share * dear.PlannedEvaluations;
        double budget = unasked?.HeadStart() ?? (share > LeastBudget ? share : 0);
        (limit, steps) = (Spent + budget, 0);
        return budget > 0 || TryExtend(x0);
    }

    public override bool IsDue(Progress progress, ReadOnlySpan<double> x)
    {
        if (double.IsInfinity(limit) || progress is not (Progress.Moved or Progress.Settled or Progress.Stalled))
            return false;
        bool isStuck = progress == Progress.Stalled || (progress == Progress.Settled && ++steps > MaxSteps);
        if (!isStuck && Spent <= limit)
            return false;
        return !TryExtend(x) || (isStuck && double.IsFinite(limit));
    }

    private bool TryExtend(ReadOnlySpan<double> x)
    {
        double extension = unasked?.Extension(x) ?? 0;
        (limit, unasked) = (Spent + extension, null);
        return extension > 0;
    }
}
