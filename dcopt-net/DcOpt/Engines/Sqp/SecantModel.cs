using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>
/// The Hessian of the Lagrangian as a <see cref="DampedBfgs"/> matrix, in units that follow the sizes of the entries.
/// BFGS is slow to shed too much curvature, so the whole matrix shrinks when a step shows less (Al-Baali 1998).
/// </summary>
internal sealed class SecantModel(int size)
{
    private readonly DampedBfgs bfgs = new(size);
    private readonly double[] units = new double[size], step = new double[size];
    private readonly double[] change = new double[size], image = new double[size];

    public bool HasLearnt => bfgs.HasLearnt;

    /// <summary>A diagonal matrix by which a move of each size changes the objective by about its scale.</summary>
    public void Restart(ReadOnlySpan<double> sizes, double objectiveScale)
    {
        sizes.CopyTo(units);
        bfgs.Forget();
        bfgs.Restart(objectiveScale);
    }

    /// <summary>Zero until a step has shown some curvature.</summary>
    public double Diagonal(int j) => HasLearnt ? bfgs.Matrix[j, j] / (units[j] * units[j]) : 0;

    /// <summary>False if rounding has cost the matrix its definiteness.</summary>
    public bool TryFactor(Cholesky factor, StepRegion region)
    {
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j <= i; j++)
                factor.Lower[i, j] = bfgs.Matrix[i, j] / (units[i] * units[j]);
            factor.Lower[i, i] += Math.Max(Secant.Ridge * factor.Lower[i, i], region.Floor(i));
        }

        return factor.Factor();
    }

    /// <summary>Learns from a move, and from the change of the Lagrangian's gradient over it.</summary>
    public void Update(ReadOnlySpan<double> move, ReadOnlySpan<double> gradientChange)
    {
        for (int j = 0; j < size; j++)
            step[j] = move[j] / units[j];
        Vec.Multiply(gradientChange, units, change);
        double predicted = 0;
        for (int j = 0; j < size; j++)
            predicted += step[j] * Vec.Dot(bfgs.Matrix.Row(j), step);
        double ratio = Vec.Dot(step, change) / predicted;
        if (HasLearnt && ratio is > 0 and < 1)
        {
            for (int j = 0; j < size; j++)
                Vec.Scale(Math.Max(ratio, Secant.LeastShrinkage), bfgs.Matrix.Row(j));
        }

        bfgs.Update(step, change, image);
    }
}
