using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>A weighted loss of Ax, evaluated from the columns of its working set alone.</summary>
internal sealed class LossOnSet(IRowLoss loss, double weight)
{
    // By row: Ax, its change over a proposed step, its value at a trial point, and the derivative of the loss.
    private readonly double[] predictions = new double[loss.Matrix.Rows];
    private readonly double[] change = new double[loss.Matrix.Rows];
    private readonly double[] trial = new double[loss.Matrix.Rows];
    private readonly double[] rowSlopes = new double[loss.Matrix.Rows];
    private double trialValue;

    public WorkingColumns Set { get; } = loss.SelectColumns();

    public LinearOperator Matrix => loss.Matrix;

    public double Weight => weight;

    public bool IsQuadratic { get; } = loss.IsQuadratic;

    /// <summary>Whether <see cref="TypicalCurvature"/> is the same everywhere.</summary>
    public bool HasBoundedCurvature { get; } = double.IsFinite(loss.LargestCurvature);

    /// <summary>The weighted value, as of the last <see cref="Evaluate"/> or <see cref="AcceptTrial"/>.</summary>
    public double Value { get; private set; }

    /// <summary>The second derivative in each row; empty if all are 1.</summary>
    public double[] Curvatures { get; } = loss.IsQuadratic ? loss.Weights.ToArray() : new double[loss.Matrix.Rows];

    /// <summary>The second derivative of a row that is not saturated.</summary>
    public double TypicalCurvature { get; private set; }

    /// <summary>Takes Ax from the last evaluation of the whole loss.</summary>
    public void RecallPredictions() => loss.Predictions.CopyTo(predictions, 0);

    /// <summary>Computes Ax for an x that is zero outside the set.</summary>
    public void Predict(ReadOnlySpan<double> point) => Set.Columns.Multiply(point, predictions);

    public void Evaluate() => Value = weight * loss.Evaluate(0, predictions, rowSlopes);

    /// <summary>The gradient on the set without the weight, at the point last evaluated or tried.</summary>
    public void UnweightedGradient(Span<double> onSet) => Set.Columns.MultiplyTransposed(rowSlopes, onSet);

    /// <summary>The same at the predictions, in these entries of a whole gradient.</summary>
    public void UnweightedGradientAt(ReadOnlySpan<int> columns, Span<double> whole)
    {
        loss.Evaluate(0, predictions, rowSlopes);
        loss.Matrix.DotChosenColumns(columns, rowSlopes, whole);
    }

    public bool IsWholeLossKnownAt(ReadOnlySpan<double> x) => loss.IsKnownAt(x);

    /// <summary>Evaluates the whole loss from the predictions, which leaves only the product with Aᵀ.</summary>
    public void EvaluateWholeLoss(ReadOnlySpan<double> x) => loss.EvaluateFrom(x, predictions);

    public void BeginSearch(ReadOnlySpan<double> step) => Set.Columns.Multiply(step, change);

    public double TrialValue(double length)
    {
        Vec.Step(predictions, length, change, trial);
        return trialValue = weight * loss.Evaluate(0, trial, rowSlopes);
    }

    public void AcceptTrial()
    {
        trial.CopyTo(predictions, 0);
        Value = trialValue;
    }

    public void UpdateCurvatures()
    {
        if (!IsQuadratic)
            loss.Curvatures(predictions, Curvatures);
    }

    /// <summary>Where the curvature has no bound, this updates the rows' curvatures too.</summary>
    public void UpdateTypicalCurvature()
    {
        if (HasBoundedCurvature)
        {
            TypicalCurvature = loss.LargestCurvature * loss.MeanWeight();
            return;
        }

        // The curvature here counts, or that at zero. One remembered from a far start would excuse any residual.
        UpdateCurvatures();
        TypicalCurvature = Math.Max(MeanOfCurvatures(), loss.MeanWeight());
    }

    /// <summary>The mean of the rows' curvatures over the typical one.</summary>
    public double Saturation() => IsQuadratic || !(TypicalCurvature > 0)
        ? 1
        : Math.Clamp(MeanOfCurvatures() / TypicalCurvature, Accuracy.LeastSaturation, 1);

    /// <summary>The mean of the rows' curvatures at the last evaluation of the whole loss.</summary>
    public double MeanCurvatureOfWholeLoss()
    {
        if (!IsQuadratic)
            loss.Curvatures(loss.Predictions, Curvatures);
        return MeanOfCurvatures();
    }

    private double MeanOfCurvatures() => Curvatures.Length == 0 ? 1 : Vec.Sum(Curvatures) / Curvatures.Length;
}
