namespace DcOpt;

/// <summary>
/// The dual active-set method of Goldfarb and Idnani (1983) for min ½xᵀHx + gᵀx with H positive definite, under limits
/// on dense rows and on the entries of x. The rows come first among the constraints, and then the entries.
/// A constraint with a finite price is elastic: its violation is charged at that price, which bounds its multiplier.
/// </summary>
/// <param name="size">The number of variables.</param>
/// <param name="rowCount">The number of rows.</param>
internal sealed class DualActiveSetQp(int size, int rowCount)
{
    // A violation below this share of the terms that make it up is rounding.
    private const double RelativeRounding = 1e-13;

    // Degenerate constraints may cycle, so a solve may add each only so many times on average.
    private const int AdditionsPerConstraint = 10;

    private const int Refinements = 2;

    // With fewer active constraints a warm start saves little, and the furthest is the safer one to begin with.
    private const int LeastForWarmStart = 16;

    private readonly ActiveSetFactor factor = new(size);
    private readonly Side[] active = new Side[size];
    private readonly int[] lastActive = new int[size];
    private readonly State[] states = new State[rowCount + size];
    private readonly double[] norms = Vec.Filled(rowCount + size, 1), work = new double[size];

    private enum State
    {
        Inactive,
        Active,

        /// <summary>It follows from the active ones, so its violation is rounding.</summary>
        Implied,
    }

    /// <summary>The rows, one after another.</summary>
    public double[] Rows { get; set; } = [];

    public double[] Lower { get; } = new double[rowCount + size];

    public double[] Upper { get; } = new double[rowCount + size];

    public double[] Prices { get; } = Vec.Filled(rowCount + size, double.PositiveInfinity);

    /// <summary>How far each limit may be off through rounding.</summary>
    public double[] Noise { get; } = new double[rowCount + size];

    public double[] X { get; } = new double[size];

    /// <summary>Signed so that Hx + g + Σ yₖaₖ = 0.</summary>
    public double[] Multipliers { get; } = new double[rowCount + size];

    /// <summary>False if the constraints are inconsistent, or rounding has defeated the method.</summary>
    public bool TrySolve(Cholesky hessian, ReadOnlySpan<double> gradient)
    {
        int lastCount = factor.Count >= LeastForWarmStart ? factor.Count : 0;
        for (int i = 0; i < lastCount; i++)
            lastActive[i] = active[i].Index;
        factor.Reset(hessian.Lower);
        Vec.Scale(-1, gradient, X);
        hessian.Solve(X);
        Multipliers.AsSpan().Clear();
        states.AsSpan().Clear();
        for (int k = 0; k < rowCount; k++)
            norms[k] = Vec.Norm(Row(k));

        // The constraints that were active in the last solve come first, which spares searches and removals.
        foreach (int k in lastActive.AsSpan(0, lastCount))
        {
            if (Violation(k, out Side side) > 0 && !TryEnforce(side))
                return false;
        }

        for (int addition = 0; addition < AdditionsPerConstraint * states.Length; addition++)
        {
            SolveScope.ThrowIfCancelled();
            if (!TryFindViolated(out Side side))
            {
                Refine();
                if (!TryFindViolated(out side))
                    return Vec.IsFinite(X) && Vec.IsFinite(Multipliers);
            }

            if (!TryEnforce(side))
                return false;
        }

        return false;
    }

    /// <summary>The value of a constraint at a point.</summary>
    public double ValueAt(int k, ReadOnlySpan<double> x) => k < rowCount ? Vec.Dot(Row(k), x) : x[k - rowCount];

    /// <summary>The limit at which the solution holds a constraint; NaN if it is not active.</summary>
    public double HeldAt(int k) => states[k] != State.Active ? double.NaN : active[PositionOf(k)].Limit;

    /// <summary>Adds to x the least move that cancels these errors in the active rows, and holds the bounds.</summary>
    public void Correct(ReadOnlySpan<double> rowErrors, Span<double> x)
    {
        for (int i = 0; i < factor.Count; i++)
            work[i] = active[i].Index < rowCount ? -rowErrors[active[i].Index] : 0;
        factor.Move(work, x);
    }

    private ReadOnlySpan<double> Row(int k) => Rows.AsSpan(k * size, size);

    private int PositionOf(int k)
    {
        int position = 0;
        while (active[position].Index != k)
            position++;
        return position;
    }

    /// <summary>The furthest limit.</summary>
    private bool TryFindViolated(out Side side)
    {
        side = default;
        double furthest = 0;
        for (int k = 0; k < states.Length; k++)
        {
            double violation = Violation(k, out Side violated);
            if (violation > furthest * norms[k])
                (furthest, side) = (violation / norms[k], violated);
        }

        return furthest > 0;
    }

    /// <summary>0 within rounding. A row that pays its price is violated when it comes back inside.</summary>
    private double Violation(int k, out Side side)
    {
        side = default;
        if (states[k] != State.Inactive)
            return 0;
        double value = ValueAt(k, X);
        double limit = Multipliers[k] switch
        {
            > 0 => Math.Max(value, Upper[k]),
            < 0 => Math.Min(value, Lower[k]),
            _ => Vec.Clip(value, Lower[k], Upper[k]),
        };
        double violation = Math.Abs(value - limit);
        if (!(violation > Noise[k] + RelativeRounding * Math.Abs(limit)))
            return 0;
        side = new Side(k, limit, limit == Lower[k] ? -Prices[k] : 0, limit == Upper[k] ? Prices[k] : 0);
        return violation;
    }

    /// <summary>Moves one multiplier until its constraint holds, or until it reaches the end of its range.</summary>
    private bool TryEnforce(Side side)
    {
        int k = side.Index;
        double sign = Math.Sign(ValueAt(k, X) - side.Limit);
        for (bool isFirst = true; ; isFirst = false)
        {
            double curvature = k < rowCount ? factor.Split(Row(k)) : factor.Split(k - rowCount);
            if (isFirst && curvature == 0 && IsImplied(side))
            {
                states[k] = State.Implied;
                return true;
            }

            double violation = Math.Max(0, sign * (ValueAt(k, X) - side.Limit));
            double toLimit = curvature > 0 ? violation / curvature : double.PositiveInfinity;
            double toEnd = sign * (side.End(sign) - Multipliers[k]);
            double toBlock = DistanceToBlock(sign, out int blocking);
            double length = Math.Min(toLimit, Math.Min(toEnd, toBlock));
            if (!double.IsFinite(length))
                return false;
            if (curvature > 0)
                Vec.AddScaled(-sign * length, factor.Direction, X);
            for (int i = 0; i < factor.Count; i++)
                Multipliers[active[i].Index] -= sign * length * factor.Combination[i];
            Multipliers[k] = length == toEnd ? side.End(sign) : Multipliers[k] + sign * length;
            if (length == toLimit)
                Activate(side);
            if (length == toLimit || length == toEnd)
                return true;
            Deactivate(blocking, -sign * factor.Combination[blocking]);
        }
    }

    /// <summary>Judges a dependent constraint by the limits of the active ones, which carry no error of x.</summary>
    private bool IsImplied(Side side)
    {
        double value = 0, noise = Noise[side.Index];
        for (int i = 0; i < factor.Count; i++)
        {
            double weight = factor.Combination[i];
            value += weight * active[i].Limit;
            noise += Math.Abs(weight) * (Noise[active[i].Index] + RelativeRounding * Math.Abs(active[i].Limit));
        }

        bool isAbove = ValueAt(side.Index, X) > side.Limit;
        return (isAbove ? value - side.Limit : side.Limit - value) <= noise;
    }

    /// <summary>The step at which the first active multiplier reaches an end of its range.</summary>
    private double DistanceToBlock(double sign, out int blocking)
    {
        double shortest = double.PositiveInfinity;
        blocking = -1;
        for (int i = 0; i < factor.Count; i++)
        {
            double rate = -sign * factor.Combination[i];
            double distance = Math.Max(0, (active[i].End(rate) - Multipliers[active[i].Index]) / rate);
            if (rate != 0 && distance < shortest)
                (shortest, blocking) = (distance, i);
        }

        return shortest;
    }

    private void Activate(Side side)
    {
        active[factor.Count] = side;
        states[side.Index] = State.Active;
        factor.Add();
    }

    private void Deactivate(int position, double rate)
    {
        Side side = active[position];
        Multipliers[side.Index] = side.End(rate);
        states[side.Index] = State.Inactive;
        active.AsSpan(position + 1, factor.Count - position - 1).CopyTo(active.AsSpan(position));
        factor.Remove(position);
        foreach (ref State state in states.AsSpan())
            state = state == State.Implied ? State.Inactive : state;
    }

    /// <summary>The way from a far unconstrained minimum leaves its rounding in the active constraints.</summary>
    private void Refine()
    {
        for (int round = 0; round < Refinements; round++)
        {
            for (int i = 0; i < factor.Count; i++)
                work[i] = active[i].Limit - ValueAt(active[i].Index, X);
            factor.Move(work, X);
            for (int i = 0; i < factor.Count; i++)
            {
                ref double multiplier = ref Multipliers[active[i].Index];
                multiplier = Vec.Clip(multiplier - work[i], active[i].Least, active[i].Most);
            }
        }
    }

    /// <summary>One limit of a constraint, and the range of its multiplier while it is held there.</summary>
    private readonly record struct Side(int Index, double Limit, double Least, double Most)
    {
        public double End(double direction) => direction > 0 ? Most : Least;
    }
}
