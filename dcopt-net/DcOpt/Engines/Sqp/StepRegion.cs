using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>How far a step may go: the sizes of the entries, the scales of the rows, and a radius in sizes.</summary>
internal sealed class StepRegion(Problem problem)
{
    private double leastSize, objectiveChange;

    public double[] Sizes { get; } = new double[problem.Size];

    /// <summary>The change of each row over the sizes, or its distance to a limit if that is more.</summary>
    public double[] RowScales { get; } = new double[problem.RowCount];

    public double Radius { get; private set; }

    /// <summary>The change of the objective over the sizes; 1 where it is flat.</summary>
    public double ObjectiveScale => objectiveChange > 0 ? objectiveChange : 1;

    public void Start(SqpPoint point)
    {
        double largest = Vec.MaxAbs(point.X);
        leastSize = largest > 0 ? Math.Min(largest, 1) : 1;
        Radius = Region.LeastRadius;
        CentreAt(point);
    }

    public void CentreAt(SqpPoint point)
    {
        for (int j = 0; j < Sizes.Length; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            double size = Math.Max(Math.Abs(point.X[j]), leastSize);
            Sizes[j] = upper > lower ? Math.Min(size, upper - lower) : size;
        }

        objectiveChange = point.ObjectiveChange(Sizes);
        for (int row = 0; row < RowScales.Length; row++)
        {
            var (lower, upper) = Limits.At(point.RowLimits, row);
            double distance = Math.Min(Math.Abs(point.Rows[row] - lower), Math.Abs(point.Rows[row] - upper));
            RowScales[row] = Math.Max(point.RowChange(row, Sizes), double.IsFinite(distance) ? distance : 0);
        }
    }

    /// <summary>The least curvature that a model should have in an entry.</summary>
    public double Floor(int j) => LeastCurvature * objectiveChange / (Sizes[j] * Sizes[j]);

    /// <summary>The longest move of an entry, in its size.</summary>
    public double Length(ReadOnlySpan<double> step)
    {
        double longest = 0;
        for (int j = 0; j < Sizes.Length; j++)
            longest = Math.Max(longest, Math.Abs(step[j]) / Sizes[j]);
        return longest;
    }

    /// <summary>Follows the share of a step that the line search took.</summary>
    public void Adapt(double share) =>
        Radius = share < Region.PoorShare ? Region.LeastRadius : Math.Min(Region.Growth * Radius, Region.LargestRadius);
}
