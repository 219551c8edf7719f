using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// The filter line search of Wächter and Biegler (2006), with second-order corrections: a step must lower the barrier
/// objective or the violation. While the rows are penalised, it must lower the sum of the two.
/// </summary>
internal sealed class FilterSearch(ScaledNlp nlp, BarrierTerms barrier, CellModel model, NewtonStep step)
{
    private readonly List<(double Violation, double Value)> filter = [];
    private readonly double[] direction = new double[nlp.Lower.Length], duals = new double[nlp.Rows];
    private readonly double[] gaps = new double[nlp.Rows];

    // At the point that the search starts from.
    private double violation, value, slope, mostRise;
    private double smallViolation, mostViolation;

    /// <summary>The point that was found.</summary>
    public NlpPoint Trial { get; } = new(nlp.Size, nlp.Rows);

    /// <summary>The share of the step that was taken, and the share that the bounds allowed.</summary>
    public (double Taken, double Allowed) Share { get; private set; }

    /// <summary>The decrease that the last step promised, while the rows are penalised.</summary>
    public double Promised => -slope;

    /// <summary>Whether the last step was lost in the rounding of the point.</summary>
    public bool WasTiny { get; private set; }

    public void Begin(NlpPoint point)
    {
        smallViolation = Filter.SmallViolation * Math.Max(1, point.Violation);
        mostViolation = Filter.MostViolation * Math.Max(1, point.Violation);
        Forget();
    }

    /// <summary>For a new barrier objective.</summary>
    public void Forget() => filter.Clear();

    /// <summary>Searches along the step, which it may correct. On success, sets the trial point.</summary>
    public bool TrySearch(NlpPoint point)
    {
        step.Cells.CopyTo(direction, 0);
        step.Duals.CopyTo(duals, 0);
        Measure(point);
        double size = Vec.MaxAbs(direction.AsSpan(0, nlp.Size)), reach = Vec.MaxAbs(point.Cells.AsSpan(0, nlp.Size));
        WasTiny = Vec.MaxAbs(direction) <= Steps.Tiny * reach;
        double allowed = barrier.LongestShare(point.Cells, direction);
        double first = Math.Min(allowed, Steps.Longest * Math.Max(reach, 1) / size);
        for (double share = first; share >= Steps.LeastShare * first && !SolveScope.ShouldStop(); share /= 2)
        {
            if (!TryMove(point, direction, duals, share))
                continue;
            Share = (share, allowed);
            if (WasTiny || IsAccepted(share))
            {
                barrier.Advance(point.Cells, direction, Trial.Cells);
                return true;
            }

            if (share == first && nlp.Rows > 0 && TryCorrections(point, share))
                return true;
        }

        return false;
    }

    private void Measure(NlpPoint point)
    {
        violation = point.Violation;
        value = Merit(point);
        slope = Vec.Dot(nlp.Gradient, direction.AsSpan(0, nlp.Size)) + Vec.Dot(model.Slopes, direction);

        // The objective may rise by what the step predicts and the gaps are worth, but not by far more.
        mostRise = Math.Abs(slope);
        for (int row = 0; row < nlp.Rows; row++)
            mostRise += Math.Abs(point.Gaps[row] * duals[row]);
        mostRise = Filter.MostRise * Math.Max(mostRise, 1);

        // The linearised gaps end at the yield times the new duals.
        if (step.Yield > 0)
            slope += Vec.Dot(point.Gaps, duals) - Vec.Dot(point.Gaps, point.Gaps) / step.Yield;
    }

    private double Merit(NlpPoint point) => point.Value + barrier.Value(point.Cells)
        + (step.Yield > 0 ? Vec.Dot(point.Gaps, point.Gaps) / (2 * step.Yield) : 0);

    private bool TryMove(NlpPoint point, double[] cells, double[] newDuals, double share)
    {
        Vec.Step(point.Cells, share, cells, Trial.Cells);
        for (int row = 0; row < nlp.Rows; row++)
            Trial.Duals[row] = point.Duals[row] + share * (newDuals[row] - point.Duals[row]);
        if (!nlp.TryEvaluate(Trial))
            return false;

        // A slack follows its row away from its only bound, which lowers both the barrier and the violation.
        for (int row = 0, cell = nlp.Size; row < nlp.Rows; row++, cell++)
        {
            double ahead = Trial.Gaps[row] > 0 ? nlp.Upper[cell] : nlp.Lower[cell];
            if (double.IsFinite(ahead) || nlp.HasPenalty(cell))
                continue;
            Trial.Cells[cell] += Trial.Gaps[row];
            Trial.Gaps[row] = 0;
        }

        return true;
    }

    private bool IsAccepted(double share)
    {
        double newViolation = Trial.Violation, newValue = Merit(Trial);
        double noise = Filter.Rounding * (Math.Abs(value) + Math.Abs(Trial.Value));
        if (!double.IsFinite(newValue))
            return false;
        bool isLower = newValue <= value + Filter.Armijo * share * slope + noise;
        if (step.Yield > 0 || nlp.Rows == 0)
            return isLower;
        if (newViolation > mostViolation || newValue > value + share * mostRise + noise)
            return false;
        foreach (var entry in filter)
        {
            if (newViolation > entry.Violation && newValue > entry.Value + noise)
                return false;
        }

        bool aimsAtValue = slope < 0
            && share * Math.Pow(-slope, Filter.SlopePower) > Math.Pow(violation, Filter.ViolationPower);
        if (aimsAtValue && (isLower || violation <= smallViolation))
            return isLower;
        (double Violation, double Value) corner = ((1 - Filter.Margin) * violation, value - Filter.Margin * violation);
        if (newViolation >= corner.Violation && newValue > corner.Value + noise)
            return false;
        filter.Add(corner);
        return true;
    }

    /// <summary>Steps that also close the gaps which the curvature of the rows has opened.</summary>
    private bool TryCorrections(NlpPoint point, double firstShare)
    {
        point.Gaps.CopyTo(gaps, 0);
        double share = firstShare, lastViolation = double.PositiveInfinity;
        for (int count = 0; count < Filter.MaxCorrections; count++)
        {
            if (count == 0 ? Trial.Violation < violation : Trial.Violation > Filter.CorrectionFall * lastViolation)
                return false;
            lastViolation = Trial.Violation;

            // What the trial point has, beyond the gaps that its linearised rows would have.
            for (int row = 0; row < gaps.Length; row++)
            {
                double linearised = point.Gaps[row] + share * (step.Yield * step.Duals[row] - gaps[row]);
                gaps[row] = point.Gaps[row] + (Trial.Gaps[row] - linearised) / firstShare;
            }

            if (!step.TryCorrect(point, gaps))
                return false;
            share = Math.Min(firstShare, barrier.LongestShare(point.Cells, step.Cells));
            if (share < firstShare / 2 || !TryMove(point, step.Cells, step.Duals, share))
                return false;
            if (!IsAccepted(share))
                continue;
            barrier.Advance(point.Cells, step.Cells, Trial.Cells);
            return true;
        }

        return false;
    }
}
