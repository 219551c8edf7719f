using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>
/// Backtracking on the ℓ1 merit function, with the weights of Powell (1978) and the second-order correction of
/// Fletcher (1982). It asks for values alone, and for the objective only where the rows are near their limits.
/// </summary>
internal sealed class MeritSearch(Problem problem, SqpSubproblem subproblem, StepRegion region)
{
    private readonly double[] weights = new double[problem.RowCount], errors = new double[problem.RowCount];
    private readonly double[] uncorrected = new double[problem.Size];
    private bool wasElastic;

    // Whether the model knows no curvature. Next to a minimum its step is then far too long, and may land at another.
    private bool isBlind;

    /// <summary>The share of the step that was taken.</summary>
    public double Share { get; private set; }

    /// <summary>Whether the last step promised no more than the rounding of the merit function.</summary>
    public bool IsAtRounding { get; private set; }

    public void Start() => weights.AsSpan().Clear();

    /// <summary>Leaves the point that it accepts in the trial, with its values.</summary>
    /// <param name="from">The iterate.</param>
    /// <param name="trial">A work point.</param>
    /// <param name="curvatures">The diagonal of the model's Hessian.</param>
    public bool TrySearch(SqpPoint from, SqpPoint trial, ReadOnlySpan<double> curvatures)
    {
        UpdateWeights();
        isBlind = !curvatures.ContainsAnyExcept(0.0);
        double slope = Slope(from);
        double noise = Noise(from);
        double hiddenNoise = noise + NoiseOfCancellation(from.X, curvatures);
        if (Math.Abs(slope) > hiddenNoise)
            return TryBacktrack(from, trial, slope, noise, 0);
        return TryBacktrack(from, trial, slope, noise, Search.SuspectShare)
            || TryBacktrack(from, trial, slope, hiddenNoise, 0);
    }

    /// <summary>A quadratic that is written out has the rounding of its terms, even where it vanishes.</summary>
    private static double NoiseOfCancellation(ReadOnlySpan<double> x, ReadOnlySpan<double> curvatures)
    {
        double size = 0;
        for (int j = 0; j < x.Length; j++)
            size = Math.Max(size, curvatures[j] * x[j] * x[j]);
        return Rounding.Noise(size);
    }

    private bool TryBacktrack(SqpPoint from, SqpPoint trial, double slope, double noise, double leastShare)
    {
        double merit = Merit(from);
        IsAtRounding = Math.Abs(slope) <= noise;
        if (!(slope <= noise))
            return false;
        Share = 1;
        for (int attempt = 0; attempt < Search.MaxTrials && Share > leastShare; attempt++)
        {
            Place(from, trial);
            if (Vec.Identical(from.X, trial.X))
                return false;
            double reached = MeritOfTrial(from, trial);
            bool hasLeftBasin = isBlind && reached < merit + Search.MostSurprise * Share * slope - noise;
            if (reached <= merit + Search.SufficientDecrease * Share * slope + noise && !hasLeftBasin)
                return true;
            double vertex = -slope * Share / (2 * Math.Abs(reached - merit - Share * slope));
            Share *= double.IsFinite(reached) && vertex > 0
                ? Math.Clamp(vertex, attempt == 0 ? Search.LeastFirstCut : Search.LeastCut, Search.MostCut)
                : Search.BlindCut;
        }

        return false;
    }

    private void UpdateWeights()
    {
        if (wasElastic)
            weights.AsSpan().Clear();
        wasElastic = subproblem.IsElastic;
        for (int row = 0; row < weights.Length; row++)
        {
            double needed = Search.WeightMargin * Math.Abs(subproblem.Multipliers[row]);
            weights[row] = wasElastic ? subproblem.Prices[row] : Math.Max(needed, (weights[row] + needed) / 2);
        }
    }

    private double Merit(SqpPoint point) => point.Value + Penalty(point);

    private double Penalty(SqpPoint point)
    {
        double penalty = 0;
        for (int row = 0; row < weights.Length; row++)
            penalty += weights[row] * point.Violation(row);
        return penalty;
    }

    /// <summary>The change of the linearised merit function over the whole step.</summary>
    private double Slope(SqpPoint from)
    {
        double slope = Vec.Dot(from.Gradient, subproblem.Step) - Penalty(from);
        for (int row = 0; row < weights.Length; row++)
            slope += weights[row] * from.ViolationOf(row, from.Rows[row] + subproblem.RowChange(row));
        return slope;
    }

    private double Noise(SqpPoint from)
    {
        double size = Math.Abs(from.Value) + from.ObjectiveChange(from.X);
        for (int row = 0; row < weights.Length; row++)
        {
            if (subproblem.Multipliers[row] != 0)
                size += weights[row] * Math.Max(from.RowChange(row, from.X), Math.Abs(from.Rows[row]));
        }

        return Rounding.Noise(size);
    }

    /// <summary>A whole step lands exactly on the bounds that it holds.</summary>
    private void Place(SqpPoint from, SqpPoint trial)
    {
        Vec.Step(from.X, Share, subproblem.Step, trial.X);
        KeepBounds(from, trial);
    }

    private void KeepBounds(SqpPoint from, SqpPoint trial)
    {
        if (problem.Simple.Box is not { } box)
            return;
        box.Clip(trial.X, trial.X);
        for (int j = 0; j < trial.X.Length; j++)
        {
            double held = subproblem.HeldAt(weights.Length + j);
            if (Share < 1 && held != 0)
                continue;
            if (held == box.Lower[j] - from.X[j])
                trial.X[j] = box.Lower[j];
            else if (held == box.Upper[j] - from.X[j])
                trial.X[j] = box.Upper[j];
        }
    }

    /// <summary>Infinite where a value is not finite, or a row has strayed.</summary>
    private double MeritOfTrial(SqpPoint from, SqpPoint trial)
    {
        if (!trial.TryEvaluateRows() || !TryCorrect(from, trial) || HasStrayed(from, trial))
            return double.PositiveInfinity;
        return trial.TryEvaluateObjective() ? Merit(trial) : double.PositiveInfinity;
    }

    /// <summary>Brings the active rows back to their linearisation, for as long as that works well.</summary>
    private bool TryCorrect(SqpPoint from, SqpPoint trial)
    {
        double error = MeasureErrors(from, trial);
        double length = Share * region.Length(subproblem.Step);
        for (int round = 0; round < Search.MaxCorrections && error > 0; round++)
        {
            trial.X.CopyTo(uncorrected, 0);
            subproblem.Correct(errors, trial.X);
            KeepBounds(from, trial);
            bool isShort = Distance(trial.X, uncorrected) <= Search.LongestCorrection * length;
            double left = isShort && trial.TryEvaluateRows() ? MeasureErrors(from, trial) : double.PositiveInfinity;
            if (!(left < error))
            {
                uncorrected.CopyTo(trial.X, 0);
                return !isShort || trial.TryEvaluateRows();
            }

            if (left > Search.CorrectionRate * error)
                break;
            error = left;
        }

        return true;
    }

    private double Distance(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double longest = 0;
        for (int j = 0; j < a.Length; j++)
            longest = Math.Max(longest, Math.Abs(a[j] - b[j]) / region.Sizes[j]);
        return longest;
    }

    /// <summary>The largest gap beyond rounding between an active row and its linearisation, in its scale.</summary>
    private double MeasureErrors(SqpPoint from, SqpPoint trial)
    {
        double largest = 0;
        for (int row = 0; row < errors.Length; row++)
        {
            double held = subproblem.HeldAt(row);
            errors[row] = double.IsNaN(held) ? 0 : trial.Rows[row] - from.Rows[row] - Share * held;
            double size = Math.Max(from.RowChange(row, trial.X), Math.Abs(from.Rows[row]));
            if (Math.Abs(errors[row]) > Search.NegligibleError * size)
                largest = Math.Max(largest, Math.Abs(errors[row]) / region.RowScales[row]);
        }

        return largest;
    }

    /// <summary>The merit function may fall without limit away from the rows, and is blind to inactive ones.</summary>
    private bool HasStrayed(SqpPoint from, SqpPoint trial)
    {
        for (int row = 0; row < weights.Length; row++)
        {
            double scale = region.RowScales[row];
            if (scale > 0 && trial.Violation(row) > from.Violation(row) + Search.MostViolation * scale)
                return true;
        }

        return false;
    }
}
