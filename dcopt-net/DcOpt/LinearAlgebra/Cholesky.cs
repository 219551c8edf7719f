namespace DcOpt;

/// <summary>
/// A = LLᵀ, with removal of a variable in O(n²). LAPACK has no removal, and its threads would compete with the
/// kernels' in the middle of a solve.
/// </summary>
internal sealed unsafe class Cholesky
{
    private double[] cosines = [], sines = [];

    /// <summary>Holds the lower triangle of A before <see cref="Factor"/>, and L after it.</summary>
    public SquareMatrix Lower { get; } = new();

    /// <summary>False if the matrix is not positive definite.</summary>
    public bool Factor()
    {
        int n = Lower.Size, stride = Lower.Stride;
        double** left = stackalloc double*[4], right = stackalloc double*[3];
        double* tile = stackalloc double[12];
        fixed (double* data = Lower.Data)
        {
            for (int top = 0; top < n; top += 4)
            {
                if (top % 128 == 124)
                    SolveScope.ThrowIfCancelled();
                int bottom = Math.Min(top + 3, n - 1);
                for (int r = 0; r < 4; r++)
                    left[r] = data + Math.Min(top + r, bottom) * stride;
                for (int first = 0; first <= bottom; first += 3)
                {
                    // The tile covers the finished columns in whole vectors; the few after them follow one by one.
                    int done = first & ~3;
                    for (int c = 0; c < 3; c++)
                        right[c] = data + Math.Min(first + c, bottom) * stride;
                    Kernels.DotTile(left, right, done, tile);
                    for (int column = first; column < first + 3 && column <= bottom; column++)
                    {
                        double* pivotRow = right[column - first];
                        for (int row = Math.Max(top, column); row <= bottom; row++)
                        {
                            double* line = left[row - top];
                            double rest = line[column] - tile[3 * (row - top) + column - first];
                            for (int k = done; k < column; k++)
                                rest -= line[k] * pivotRow[k];
                            if (row == column && !(rest > 0))
                                return false;
                            line[column] = row == column ? Math.Sqrt(rest) : rest / pivotRow[column];
                        }
                    }
                }
            }
        }

        return true;
    }

    /// <summary>Overwrites b with A⁻¹b.</summary>
    public void Solve(Span<double> b)
    {
        for (int i = 0; i < Lower.Size; i++)
            b[i] = (b[i] - Vec.Dot(Lower.Row(i)[..i], b)) / Lower[i, i];
        for (int i = Lower.Size - 1; i >= 0; i--)
        {
            b[i] /= Lower[i, i];
            Vec.AddScaled(-b[i], Lower.Row(i)[..i], b);
        }
    }

    /// <summary>Becomes the factor of A without row and column k, by Givens rotations.</summary>
    public void Remove(int k)
    {
        int n = Lower.Size - 1;
        Vec.Grow(ref cosines, n);
        Vec.Grow(ref sines, n);
        for (int i = k; i < n; i++)
        {
            Span<double> source = Lower.Row(i + 1), target = Lower.Row(i);
            source[..k].CopyTo(target);
            double carried = source[k];
            for (int j = k; j < i; j++)
            {
                target[j] = cosines[j] * carried + sines[j] * source[j + 1];
                carried = cosines[j] * source[j + 1] - sines[j] * carried;
            }

            target[i] = double.Hypot(carried, source[i + 1]);
            (cosines[i], sines[i]) = (carried / target[i], source[i + 1] / target[i]);
        }

        Lower.Resize(n);
    }
}
