using static DcOpt.CompletionSettings;

namespace DcOpt;

/// <summary>
/// A proximal step on the singular values alone, those of the best candidates included. Each value has the step of
/// its own curvature, which is longer than 1/L by about the inverse of the share of the entries seen. This step alone
/// changes the rank, and it brings small values to their places, which alternating least squares does only slowly.
/// </summary>
internal sealed class RankStep(SeenGradient gradient, RowFits rows, SpectralProfile profile, Factors x)
{
    private double[] product = [], slopes = [], curvatures = [], residuals = [], old = [];
    private int taken;

    public Candidates Candidates { get; } = new(gradient, x);

    /// <summary>The objective after the last step.</summary>
    public double Value { get; private set; }

    public void Clear()
    {
        Candidates.Clear();
        taken = 0;
    }

    /// <summary>Looks for candidates. The gradient must be that of x.</summary>
    public void Search()
    {
        if (x.Rank < profile.MaxRank)
            Candidates.Refine(taken);
        else
            Candidates.Clear();
        taken = 0;
    }

    /// <summary>Takes the step after a search. No candidate joins with less than the least slope.</summary>
    public void Take(double leastSlope)
    {
        Value = gradient.Loss + profile.Value(x.Values);
        int rank = x.Rank;
        MeasureSlopes();
        Append(CountEligible(leastSlope));
        MeasureCurvatures();
        Vec.Grow(ref old, x.Rank);
        x.Values.CopyTo(old);
        double share = 1;
        for (int trial = 0; trial <= MaxHalvings && !TryStep(share); trial++)
            share /= 2;

        // The candidates that were refused stay at hand.
        taken = x.Values[rank..].IndexOf(0.0) is >= 0 and int first ? first : x.Rank - rank;
        x.DropUpTo(0);
    }

    /// <summary>The slope uₖᵀGvₖ of each value, and the squared norm of Gvₖ + ωₖuₖ.</summary>
    private void MeasureSlopes()
    {
        int rank = x.Rank;
        Vec.Grow(ref product, (long)x.Rows * rank);
        Vec.Grow(ref slopes, rank + Candidates.Count);
        Vec.Grow(ref residuals, rank);
        gradient.ByRows.Multiply(x.Right, rank, product);
        for (int k = 0; k < rank; k++)
        {
            double slope = 0, squares = 0, omega = profile.Slope(x.Values[k]);
            for (int at = k; at < x.Rows * rank; at += rank)
            {
                slope += x.Left[at] * product[at];
                squares += (product[at] + omega * x.Left[at]) * (product[at] + omega * x.Left[at]);
            }

            slopes[k] = slope;
            residuals[k] = Math.Sqrt(squares);
        }

        Vec.Scale(-1, Candidates.Slopes, slopes.AsSpan(rank, Candidates.Count));
    }

    /// <summary>A slope below the residual inside the factors may be only the echo of that residual.</summary>
    private int CountEligible(double leastSlope)
    {
        if (Candidates.Count == 0)
            return 0;
        double level = Math.Max(leastSlope, LeastShareOfSteepest * Candidates.Slopes[0]);
        level = Math.Max(level, SlopeRounding * gradient.Norm);
        level = Math.Max(level, Vec.MaxAbs(residuals.AsSpan(0, x.Rank)));
        if (profile.IsConvex)
            level = Math.Max(level, profile.Slope(0));
        int count = 0, most = Math.Min(Candidates.Count, profile.MaxRank - x.Rank);
        while (count < most && Candidates.Slopes[count] > level)
            count++;
        return count;
    }

    /// <summary>Gives x so many candidates, with the value zero.</summary>
    private void Append(int count)
    {
        if (count == 0)
            return;
        int rank = x.Rank, wider = rank + count;
        x.Resize(wider);
        x.Values[rank..].Clear();
        for (int i = x.Rows - 1; i >= 0; i--)
        {
            x.Left.AsSpan(i * rank, rank).CopyTo(x.Left.AsSpan(i * wider));
            Candidates.Left(i)[..count].CopyTo(x.Left.AsSpan(i * wider + rank));
        }

        for (int j = x.Columns - 1; j >= 0; j--)
        {
            x.Right.AsSpan(j * rank, rank).CopyTo(x.Right.AsSpan(j * wider));
            Candidates.Right(j)[..count].CopyTo(x.Right.AsSpan(j * wider + rank));
        }
    }

    private void MeasureCurvatures()
    {
        int rank = x.Rank;
        Vec.Grow(ref curvatures, rank);
        curvatures.AsSpan().Clear();
        double[] byEntry = rows.Curvatures(x.Right, rank), left = x.Left;
        for (int i = 0, at = 0; i < x.Rows; i++)
        {
            for (int k = 0; k < rank; k++, at++)
                curvatures[k] += left[at] * left[at] * byEntry[at];
        }
    }

    /// <summary>All values move at once, so the step stands only if the objective bears it out.</summary>
    private bool TryStep(double share)
    {
        for (int k = 0; k < x.Rank; k++)
        {
            // A triplet that misses every entry seen is of no use.
            double step = share / curvatures[k];
            x.Values[k] = double.IsFinite(step) ? profile.Prox(old[k] - step * slopes[k], step) : 0;
        }

        gradient.Update(x, withTranspose: false);
        double value = gradient.Loss + profile.Value(x.Values);
        if (value <= Value * (1 + ValueRounding))
        {
            Value = value;
            return true;
        }

        old.AsSpan(0, x.Rank).CopyTo(x.Values);
        return false;
    }
}
