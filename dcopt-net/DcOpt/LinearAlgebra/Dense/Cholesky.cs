using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// A = LLᵀ, with removal of a variable in O(n²). LAPACK has no removal, and its threads would compete with the
/// kernels' in the middle of a solve.
/// </summary>
internal sealed unsafe class Cholesky
{
    // A factorisation looks for Ctrl-C once in so many rows.
    private const int RowsPerCheckpoint = 128;

    private double[] cosines = [], sines = [];

    /// <summary>Holds the lower triangle of A before <see cref="Factor"/>, and L after it.</summary>
    public SquareMatrix Lower { get; } = new();

    /// <summary>False if the matrix is not positive definite.</summary>
    public bool Factor() => FactorFrom(0) == Lower.Size;

    /// <summary>
    /// Extends the factor that the rows before <paramref name="start"/> already hold, in tiles of 4 rows by 3 columns.
    /// Returns the size, or else the first row whose pivot is not positive; that pivot is left on the diagonal, and
    /// the rows from it on are spoilt.
    /// </summary>
    public int FactorFrom(int start)
    {
        int n = Lower.Size, stride = Lower.Stride;
        double** left = stackalloc double*[4];
        double** right = stackalloc double*[3];
        double* tile = stackalloc double[12];
        fixed (double* data = Lower.Data)
        {
            for (int top = start; top < n; top += 4)
            {
                if (top % RowsPerCheckpoint >= RowsPerCheckpoint - 4)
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
                            {
                                line[column] = rest;
                                return row;
                            }

                            line[column] = row == column ? Math.Sqrt(rest) : rest / pivotRow[column];
                        }
                    }
                }
            }
        }

        return n;
    }

    /// <summary>Overwrites b with A⁻¹b.</summary>
    public void Solve(Span<double> b)
    {
        int n = Lower.Size;
        int whole = n & ~3;
        long stride = Lower.Stride;
        double* four = stackalloc double[4];
        fixed (double* data = Lower.Data, x = b[..n])
        {
            // Forward substitution with L. Rows go four at a time up to the diagonal block, the last few alone.
            for (int i = 0; i < n; i++)
            {
                double* row = data + i * stride;
                int done = i < whole ? i & ~3 : 0;
                if (i == done && i < whole)
                    Kernels.Dot4(row, row + stride, row + 2 * stride, row + 3 * stride, x, done, four);
                double beforeBlock = i < whole ? four[i - done] : 0;
                x[i] = (x[i] - beforeBlock - Kernels.Dot(row + done, x + done, i - done)) / row[i];
            }

            // Back substitution with Lᵀ, in the same blocks.
            for (int i = n - 1; i >= 0; i--)
            {
                double* row = data + i * stride;
                int left = i < whole ? i & ~3 : 0;
                x[i] /= row[i];
                four[i & 3] = -x[i];
                Kernels.AddScaled(-x[i], row + left, x + left, i - left);
                if (i == left && i < whole)
                    Kernels.AddScaled4(row, row + stride, row + 2 * stride, row + 3 * stride, four, x, left);
            }
        }
    }

    /// <summary>Becomes the factor of A without row and column k, by Givens rotations.</summary>
    public void Remove(int k)
    {
        int n = Lower.Size - 1;
        long stride = Lower.Stride;
        Vec.Grow(ref cosines, n);
        Vec.Grow(ref sines, n);
        double* carried = stackalloc double[4];
        fixed (double* data = Lower.Data, cos = cosines, sin = sines)
        {
            for (int top = k; top < n; top += 4)
            {
                int height = Math.Min(4, n - top);
                int done = height == 4 ? top : k;
                for (int i = top; i < top + height; i++)
                {
                    Lower.Row(i + 1)[..k].CopyTo(Lower.Row(i));
                    carried[i - top] = Lower[i + 1, k];
                }

                RotateFourRows(data + top * stride, stride, cos, sin, k, done, carried);
                for (int i = top; i < top + height; i++)
                {
                    double* target = data + i * stride, source = target + stride;
                    for (int j = done; j < i; j++)
                        target[j] = Rotate(cos[j], sin[j], source[j + 1], ref carried[i - top]);
                    target[i] = double.Hypot(carried[i - top], source[i + 1]);
                    cos[i] = carried[i - top] / target[i];
                    sin[i] = source[i + 1] / target[i];
                }
            }
        }

        Lower.Resize(n);
    }

    /// <summary>
    /// Along a row each rotation waits for the one before, so four rows are rotated together. Each entry moves up and
    /// left by one.
    /// </summary>
    private static void RotateFourRows(
        double* row0, long stride, double* cos, double* sin, int from, int to, double* carried)
    {
        double* row1 = row0 + stride, row2 = row1 + stride, row3 = row2 + stride, row4 = row3 + stride;
        double a = carried[0], b = carried[1], c = carried[2], d = carried[3];
        for (nint j = from; j < to; j++)
        {
            var (cosine, sine) = (cos[j], sin[j]);
            row0[j] = Rotate(cosine, sine, row1[j + 1], ref a);
            row1[j] = Rotate(cosine, sine, row2[j + 1], ref b);
            row2[j] = Rotate(cosine, sine, row3[j + 1], ref c);
            row3[j] = Rotate(cosine, sine, row4[j + 1], ref d);
        }

        carried[0] = a;
        carried[1] = b;
        carried[2] = c;
        carried[3] = d;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Rotate(double cosine, double sine, double entry, ref double carried)
    {
        double rotated = double.MultiplyAddEstimate(cosine, carried, sine * entry);
        carried = double.MultiplyAddEstimate(-sine, carried, cosine * entry);
        return rotated;
    }
}
