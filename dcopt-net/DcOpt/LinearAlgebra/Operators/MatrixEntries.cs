using System.Collections;

namespace DcOpt;

/// <summary>How far a walk over the entries of a matrix has come. It starts at the default.</summary>
internal struct EntryCursor
{
    /// <summary>The row or column of the next entry, in the order of storage.</summary>
    public long Line;

    /// <summary>The place of the next entry, counted as suits the storage.</summary>
    public long Position;
}

/// <summary>The entries of a matrix in the order of storage. A foreach over them allocates nothing.</summary>
internal readonly struct MatrixEntries(LinearOperator matrix) : IEnumerable<(int Row, int Column, double Value)>
{
    public Enumerator GetEnumerator() => new(matrix);

    IEnumerator<(int Row, int Column, double Value)> IEnumerable<(int Row, int Column, double Value)>.GetEnumerator() =>
        GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal struct Enumerator(LinearOperator matrix) : IEnumerator<(int Row, int Column, double Value)>
    {
        private EntryCursor cursor;
        private (int Row, int Column, double Value) current;

        public readonly (int Row, int Column, double Value) Current => current;

        readonly object IEnumerator.Current => current;

        public bool MoveNext() => matrix.TryReadEntry(ref cursor, out current);

        public void Reset() => cursor = default;

        public readonly void Dispose()
        {
        }
    }
}
