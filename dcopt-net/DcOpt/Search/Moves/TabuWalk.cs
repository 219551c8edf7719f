namespace DcOpt;

/// <summary>
/// Tabu search on a quadratic (after Glover, Kochenberger and Alidaee 1998). It takes the best step that is allowed,
/// even uphill, and a variable that this brings to a bound may not leave it for a while.
/// </summary>
internal abstract class TabuWalk(LocalSearch search, int variables) : Move(search)
{
    /// <summary>A step without a gain must cross this share of the room that its variable has.</summary>
    protected const double LeastUphillStep = 0.25;

    /// <summary>In place of the index of a variable.</summary>
    protected const int None = -1;

    /// <summary>A variable is tabu for this many steps, and for a random number more.</summary>
    private const int LeastTenure = 2;

    /// <summary>That random number is below this, and below the variables divided by the next constant.</summary>
    private const double MaxExtraTenure = 12, VariablesPerExtraTenure = 3;

    /// <summary>A relative change of the objective below this is no gain.</summary>
    private const double NegligibleShare = 1e-7;

    private readonly long[] tabuUntil = new long[variables];
    private long clock;

    /// <summary>The objective where the walk is, and the least at a feasible point so far.</summary>
    protected double Current { get; set; }

    /// <inheritdoc cref="Current"/>
    protected double Best { get; private set; }

    /// <summary>A change below this is no gain.</summary>
    protected double Negligible { get; private set; }

    /// <summary>The point of that least value, if the walk has found one below the search's.</summary>
    protected double[]? Found { get; private set; }

    /// <summary>The multiply-adds of one step.</summary>
    protected abstract double StepWork { get; }

    protected virtual bool IsFeasible => true;

    /// <summary>Sets the value to beat, and the size of the objective that shows which changes are rounding.</summary>
    protected void Begin(double valueToBeat, double size)
    {
        (Best, Found) = (valueToBeat, null);
        Negligible = NegligibleShare * size;
    }

    /// <summary>Takes up to so many steps, and returns how many.</summary>
    protected int Walk(double maxSteps)
    {
        double extraTenure = Math.Min(Problem.Size / VariablesPerExtraTenure, MaxExtraTenure);
        int steps = 0;
        for (; steps < maxSteps && !SolveScope.ShouldStop(); steps++)
        {
            clock++;
            if (BestStep() is not { Index: not None } step)
                break;
            if (Take(step) is not None and int blocked)
                tabuUntil[blocked] = clock + LeastTenure + (int)(Search.Random.Next() * extraTenure);
            if (Current < Best - Negligible && IsFeasible)
            {
                Best = Current;
                WritePoint(Found ??= new double[Problem.Size]);
            }
        }

        // No tabu outlasts a walk.
        clock += LeastTenure + (int)MaxExtraTenure;
        Budget.Charge(steps * StepWork);
        return steps;
    }

    /// <summary>Whether a variable may move. A tabu one may if that makes the point the best so far.</summary>
    protected bool IsAllowed(int variable, double change) =>
        tabuUntil[variable] < clock || Current + change < Best - Negligible;

    protected abstract Step BestStep();

    /// <summary>Takes a step and updates the value. Returns the variable that has reached a bound, if any.</summary>
    protected abstract int Take(Step step);

    protected abstract void WritePoint(Span<double> x);

    /// <summary>A step along one direction, with the cost by which steps are compared.</summary>
    protected readonly record struct Step(int Index, double Target, double Cost)
    {
        public static Step Nowhere => new(None, 0, double.PositiveInfinity);
    }
}
