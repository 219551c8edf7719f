namespace DcOpt;

/// <summary>
/// UᵀDU = a diagonal + Σ wᵣaᵣaᵣᵀ for banded rows aᵣ, by Givens rotations without square roots (Gentleman 1973).
/// Forming that sum would round the diagonal away once the weights are huge; rotations keep it.
/// </summary>
internal sealed unsafe class BandedFactor(int size, int width)
{
    // Row p holds its pivot, and then the entries of U to the right of its unit diagonal.
    private readonly double[] rows = new double[checked((size + width) * width)];

    /// <summary>Begins again, with this diagonal alone, and this value in place of its zeros.</summary>
    public void Reset(Broadcast diagonal, double forZeros)
    {
        rows.AsSpan().Clear();
        for (int p = 0; p < size; p++)
            rows[p * width] = diagonal[p] > 0 ? diagonal[p] : forZeros;
    }

    /// <summary>Adds the weighted rows of some matrices, in the order of their first columns.</summary>
    public void Add(BandedRows[] matrices, double[][] weights)
    {
        double* row = stackalloc double[width];
        fixed (double* factor = rows)
        {
            for (int p = 0; p < size; p++)
            {
                for (int m = 0; m < matrices.Length; m++)
                {
                    double[][] diagonals = matrices[m].Diagonals;
                    for (int k = 0; k < width; k++)
                        row[k] = k < diagonals.Length ? diagonals[k][p] : 0;
                    Rotate(factor + p * width, row, weights[m][p], width);
                }

                // A direction that nothing weighs stays where it is.
                double pivot = factor[p * width];
                factor[p * width] = pivot > 0 ? 1 / pivot : 0;
            }
        }
    }

    /// <summary>Overwrites a right-hand side, which has at least width zeros at its end, with the solution.</summary>
    public void Solve(Span<double> b)
    {
        int w = width;
        fixed (double* factor = rows, x = b[..(size + w)])
        {
            // The neighbour's entry stays in a register, since each step waits for it.
            double next = x[0];
            for (int p = 0; p < size; p++)
            {
                double* row = factor + p * w;
                double current = next;
                x[p] = current * row[0];
                next = x[p + 1] - row[1] * current;
                for (int k = 2; k < w; k++)
                    x[p + k] -= row[k] * current;
            }

            next = 0;
            for (int p = size - 1; p >= 0; p--)
            {
                double* row = factor + p * w;
                double sum = x[p];
                for (int k = w - 1; k > 1; k--)
                    sum -= row[k] * x[p + k];
                x[p] = next = sum - row[1] * next;
            }
        }
    }

    /// <summary>Rotates a row into the rows of the factor from its first column on, which end where it ends.</summary>
    private static void Rotate(double* target, double* row, double weight, int width)
    {
        for (int i = 0; i < width; i++, target += width)
        {
            double lead = row[i], old = target[0];
            double pivot = old + weight * lead * lead;
            target[0] = pivot;
            if (i == width - 1 || !(pivot > 0))
                continue;
            double inverse = 1 / pivot;
            double cosine = old * inverse, sine = weight * lead * inverse;
            weight *= cosine;
            for (int k = i + 1; k < width; k++)
            {
                double entry = row[k], held = target[k - i];
                row[k] = entry - lead * held;
                target[k - i] = cosine * held + sine * entry;
            }
        }
    }
}
