namespace DcOpt;

/// <summary>
/// Where entries have only a few values, short steps leave them alone and every point is stationary. So whenever a
/// method settles, longer gradient steps are tried on those entries: one that moves one entry, then two, four and so
/// on. The method goes on from the best that descends.
/// </summary>
internal sealed class LongSteps : Delegating
{
    // The share of the value that a step must gain.
    private const double LeastGain = 1e-12;

    // Steps that move only one entry are tried for so many of those that would move first.
    private const int SingleMoves = 4;

    private readonly Method method;
    private readonly IObjective objective;
    private readonly ProxPart simple;
    private readonly List<(int[] Entries, ProxPart Prox)> parts;
    private readonly double[] gradient, trial, best, targets, lengths;
    private readonly int[] order;

    public LongSteps(Method method, IObjective objective, ProxPart simple)
        : base(method.X.Length)
    {
        (this.method, this.objective, this.simple) = (method, objective, simple);
        int n = X.Length;
        parts = simple.Core is IFiniteValues
            ? [([.. Enumerable.Range(0, n)], simple)]
            : [.. simple.Parts.Where(part => Fits(part.Prox)).Select(part => (part.Entries, part.Prox))];
        (gradient, trial, best) = (new double[n], new double[n], new double[n]);
        (targets, lengths, order) = (new double[n], new double[n], new int[n]);
    }

    public override bool EndsOnlyWhenSettled => true;

    protected override Method Active => method;

    public static bool Fits(ProxPart simple) =>
        simple.Core is IFiniteValues || simple.Parts.Any(each => Fits(each.Prox));

    public override void Start(ReadOnlySpan<double> x0)
    {
        method.Start(x0);
        Follow(method);
    }

    public override Progress Step()
    {
        Progress progress = StepActive();
        Follow(method);
        bool hasStopped = progress is Progress.Settled or Progress.Stalled || Residual == 0;
        if (!hasStopped || !TryLongSteps())
            return progress;
        Start(best);
        return Progress.Moved;
    }

    private bool TryLongSteps()
    {
        double start = objective.Gradient(X, gradient) + simple.Value(X);
        double goal = start - LeastGain * Math.Abs(start), least = goal;
        int movable = ListMoves();
        X.CopyTo(trial, 0);
        for (int count = 1; count <= movable && !SolveScope.ShouldStop(); count++)
        {
            trial[order[count - 1]] = targets[order[count - 1]];
            if (int.IsPow2(count) && !TryKeepTrial(ref least) && count > SingleMoves)
                break;
        }

        X.CopyTo(trial, 0);
        for (int k = 1; k < Math.Min(movable, SingleMoves) && least == goal; k++)
        {
            trial[order[k]] = targets[order[k]];
            TryKeepTrial(ref least);
            trial[order[k]] = X[order[k]];
        }

        return least < goal;
    }

    private bool TryKeepTrial(ref double least)
    {
        double value = objective.Value(trial) + simple.Value(trial);
        if (!(value < least))
            return false;
        least = value;
        trial.CopyTo(best, 0);
        return true;
    }

    /// <summary>Orders the entries by the step size at which the prox moves them; returns how many it can.</summary>
    private int ListMoves()
    {
        int count = 0;
        foreach (var (entries, prox) in parts)
        {
            var set = (IFiniteValues)prox.Core!;
            for (int k = 0; k < entries.Length; k++)
            {
                int j = entries[k];
                double shortest = double.PositiveInfinity;
                foreach (double value in set.Values)
                {
                    double move = value - X[j];
                    double saving = prox.CoreWeight * (set.PenaltyAt(k, X[j]) - set.PenaltyAt(k, value));
                    double gain = saving - gradient[j] * move;
                    if (gain > 0 && move * move / gain < shortest && Limits.Clip(prox.Box, k, value) == value)
                        (shortest, targets[j]) = (move * move / gain, value);
                }

                if (double.IsFinite(shortest))
                    (lengths[count], order[count++]) = (shortest, j);
            }
        }

        lengths.AsSpan(0, count).Sort(order.AsSpan(0, count));
        return count;
    }
}
