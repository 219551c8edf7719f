namespace DcOpt;

// The quadratic that the walk goes by, where some entries are discrete.
internal sealed partial class CoordinateWalk
{
    /// <summary>A pivot below this share of its diagonal entry is that of a dependent column.</summary>
    private const double LeastPivot = 1e-10;

    /// <summary>Whether the budget pays for a gradient at a neighbour in each discrete entry.</summary>
    private static bool CanSample(LocalSearch search, int count)
    {
        Binding binding = search.Problem.Binding;
        return search.Budget.EvaluationsLeft > count * (double)binding.Evaluations / Math.Max(binding.Gradients, 1);
    }

    private SquareMatrix SampledHessian()
    {
        var sampled = new SquareMatrix();
        sampled.Reset(point.Length);
        for (int j = 0; j < point.Length; j++)
        {
            Span<double> row = sampled.Row(j);
            row.Clear();
            double here = point[j];
            if (!choices.Has(j) || (point[j] = choices.Other(j, here, ref Search.Random)) == here)
                continue;
            Problem.Gradient(point, row);
            Vec.Subtract(row, gradient, row);
            Vec.Scale(1 / (point[j] - here), row);
            point[j] = here;
        }

        return sampled;
    }

    /// <summary>Makes the model that of the other entries, with those that nothing restricts at their best.</summary>
    private void EliminateFreeEntries()
    {
        var reduced = new SquareMatrix();
        reduced.Reset(point.Length);
        hessian.CopyLowerTriangle(reduced);
        reduced.Mirror();
        double[] row = new double[point.Length];
        for (int j = 0; j < point.Length && !Budget.IsSpent; j++)
        {
            bool isFree = !choices.Has(j) && columns[j].Length == 0 && Limits.At(bounds, j) == Limits.At(null, j);
            double pivot = reduced[j, j];
            if (!isFree || hasPenalty || !(pivot > LeastPivot * Math.Abs(hessian[j, j])))
                continue;
            reduced.Row(j).CopyTo(row);
            Current -= gradient[j] * gradient[j] / (2 * pivot);
            Vec.AddScaled(-gradient[j] / pivot, row, gradient);
            for (int i = 0; i < point.Length; i++)
                Vec.AddScaled(-row[i] / pivot, row, reduced.Row(i));
            reduced.Row(j).Clear();
            Budget.Charge((double)point.Length * point.Length);
        }

        hessian = reduced;
    }
}
